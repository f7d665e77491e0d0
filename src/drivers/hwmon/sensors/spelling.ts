/** How the words in kernel names are shown to people. Those with an empty spelling are left out. */
const spellings = new Map(
  Object.entries({
    acpi: 'ACPI',
    adc: 'ADC',
    amb: 'ambient',
    aux: 'auxiliary',
    cpu: 'CPU',
    ddr: 'memory',
    dimm: 'DIMM',
    ec: 'EC',
    fan: 'fan',
    gpu: 'GPU',
    hs: 'heat sink',
    hwmon: '',
    iio: '',
    mb: 'mainboard',
    mclk: 'memory',
    mem: 'memory',
    npu: 'NPU',
    opt: 'optional',
    pch: 'chipset',
    pcie: 'PCIe',
    pkg: 'package',
    pmic: 'PMIC',
    ppt: 'package',
    psy: '',
    sclk: 'core',
    soc: 'SoC',
    sodimm: 'memory',
    sys: 'system',
    temp: 'temperature',
    thermal: '',
    usb: 'USB',
    vddgfx: 'core',
    vddnb: 'SoC',
    vram: 'memory',
    vrm: 'VRM',
    wmi: '',
  }),
);

export const capitalised = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);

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
  const words = text
    .replace(nodeSuffix, '')
    .split(/[_\s]+/)
    .map(spellWord);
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
