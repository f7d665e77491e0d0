/** How the words in kernel names are shown to people. Those with an empty spelling are left out. */
const spellings = new Map(
  Object.entries({
    acpi: 'ACPI',
    adc: 'ADC',
    amb: 'ambient',
    aml: 'SoC',
    aux: 'auxiliary',
    btm: 'bottom',
    cpu: 'CPU',
    current: 'current',
    ddr: 'memory',
    dimm: 'DIMM',
    ec: 'EC',
    fan: 'fan',
    gpu: 'GPU',
    hdmi: 'HDMI',
    hot: 'hot',
    hs: 'heat sink',
    hwmon: '',
    iio: '',
    io: 'I/O',
    lit: 'little',
    mb: 'mainboard',
    mclk: 'memory',
    mem: 'memory',
    npu: 'NPU',
    opt: 'optional',
    pcb: 'board',
    pch: 'chipset',
    pcie: 'PCIe',
    pkg: 'package',
    pll: 'PLL',
    pmic: 'PMIC',
    ppt: 'package',
    psy: '',
    sclk: 'core',
    sd: 'SD card',
    soc: 'SoC',
    sodimm: 'memory',
    sys: 'system',
    temp: 'temperature',
    temperature: 'temperature',
    thermal: '',
    usb: 'USB',
    vddgfx: 'core',
    vddnb: 'SoC',
    vddq: 'memory',
    vpu: 'video engine',
    vram: 'memory',
    vrm: 'VRM',
    wmi: '',
  }),
);

export const capitalised = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);

/** The parts of a rail's name in a schematic that say only that it is a supply, or in which sleep states it is on. */
const railWord = /^(v(dd|cc)(a|io|\d)?|vin|pom|s[03])$/i;
/** A rail's nominal voltage as schematics write it, such as `3v3` or `vdd0v75`. */
const railVoltage = /^(?:v(?:dd|cc)[a-z]*)?(\d+)v(\d*)$/i;

/** Takes the schematic's shorthand out of a rail's name: `vdd0v75_gpu_s0` is `0.75 V gpu`. */
function railInWords(words: readonly string[]): string[] {
  if (!/^(v(dd|cc|in)|pom$)/i.test(words[0] ?? '')) return [...words];
  const spelled = words
    .filter((word) => !railWord.test(word))
    .map((word) => word.replace(railVoltage, (_, whole, part) => `${Number(`${whole}.${part}`)} V`));
  return spelled.length > 0 ? spelled : [...words];
}

function spellWord(word: string): string {
  const [, letters = '', digits = ''] = /^([a-z]+)(\d*)$/i.exec(word) ?? [];
  const spelling = spellings.get(letters.toLowerCase());
  if (spelling !== undefined) return `${spelling} ${digits}`;
  return /^[A-Z][a-z]{3,}$/.test(word) ? word.toLowerCase() : word;
}

/** The part number and address at the end of a label that is a device-tree node's name, such as `ddr_f75303@4d`. */
const nodeSuffix = /(?<=.)(_[a-z]+\d{3,}[a-z]*)?@[0-9a-f]+$/i;

/** A label of the kernel's as plain words: `cpu_fan` is `CPU fan`. */
export function labelInWords(text: string): string {
  const words = railInWords(text.replace(nodeSuffix, '').split(/[_\s]+/)).map(spellWord);
  return capitalised(words.join(' ').replace(/\s+/g, ' ').trim());
}

/** A chip's name as a title: part numbers in capitals, and no address or serial number. */
export function titleFromName(name: string): string {
  const isId = (word: string, index: number): boolean =>
    /:|^[0-9a-f.]{8,}$/i.test(word) || (index > 0 && /^\d+$/.test(word));
  const words = name.split(/[_\s]+/).filter((word, index) => !isId(word, index));
  const partNumbers = words.map((word) => (/\d\d/.test(word) ? word.toUpperCase() : word));
  return labelInWords(partNumbers.join(' ')) || 'Sensor';
}

/** `words` with `$1` and the like filled in from a match. */
export function fillInGroups(words: string, match: RegExpExecArray): string {
  return words.replace(/\$(\d)/g, (_, group: string) => match[Number(group)] ?? '');
}
