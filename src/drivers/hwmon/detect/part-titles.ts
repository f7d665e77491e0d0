import { basename } from 'node:path/posix';
import { capitalised, titleFromName } from '../sensors/spelling.js';
import type { HwmonChip } from './chip.js';

type Spellings = readonly (readonly [pattern: RegExp, words?: string])[];

/** The words for parts in the names of thermal zones and chips, each with its spelling for people if that differs. */
const partWords: Spellings = [
  [/^(cpu|b0d4|b0db|tcpu|x86|xgene|a[57]\d)$/, 'CPU'],
  [/^cpub$/, 'big CPU cores'],
  [/^cpul$/, 'little CPU cores'],
  [/^(cpuss|cluster)$/, 'CPU cluster'],
  [/^(gpu|gpuss|mali)$/, 'GPU'],
  [/^(npu|apu|nna|nsp|nspss)$/, 'NPU'],
  [/^(dsp|[ac]dsp|hvx)$/, 'DSP'],
  [/^(soc|aoss|imx|sun\d+i|pvt|scmi|scpi|sfctemp)$/, 'SoC'],
  [/^(mem|ddr|dram|tmem)$/, 'memory'],
  [/^(ufs|emmc)$/, 'storage'],
  [/^(vpu|ve|video|venus)$/, 'video engine'],
  [/^(hevc|vdec)$/, 'video decoder'],
  [/^(mdm|mdmss)$/, 'modem'],
  [/^(c?wlan|wifi)$/, 'Wi-Fi'],
  [/^(wriop|dpaa|qbman)$/, 'network engine'],
  [/^(skin|tskn)$/, 'case'],
  [/^pmic$/, 'power chip'],
  [/^(battery|bat|batt|bms|sbs|fuelgauge|bq2[78]\w+)$/, 'battery sensor'],
  [/^wls$/, 'wireless charger'],
  [/^usb$/, 'USB port'],
  [/^xo$/, 'crystal'],
  [/^(sen|quiet)$/, 'board sensor'],
  [/^(ambient|audio|board|camera|case|charger|core|display|fan|memory|modem|package|thermistor)$/],
  [/^pkg$/, 'package'],
];

/** Words that say which one of a part is meant, and are no title by themselves. */
const qualifiers: Spellings = [
  [/^(top|bottom|left|right|big|little|idle)$/],
  [/^btm$/, 'bottom'],
  [/^est$/, 'control'],
  [/^dts$/, ''],
];

export const isZone = ({ name, device }: HwmonChip): boolean =>
  /^thermal_zone\d+$/.test(basename(device)) || /[_-]therm(al)?$/.test(name);

function spell(word: string, spellings: Spellings): string | undefined {
  const [, letters = '', number = ''] = /^(.*?)(\d{0,2})$/.exec(word) ?? [];
  for (const [pattern, words] of spellings) {
    if (pattern.test(word)) return words ?? word;
    if (pattern.test(letters)) return `${words ?? letters} ${number}`.trim();
  }
  return undefined;
}

/** A title from the words of a name that are known, if one of them is a part: `msm_skin_thermal` is `Case`. */
function titleFromParts(name: string): string | undefined {
  const withoutAddress = name.toLowerCase().replace(/_\d+_[0-9a-f]{4}$/, '');
  const words = withoutAddress.split(/[^a-z0-9]+/);
  if (!words.some((word) => spell(word, partWords))) return undefined;
  const spelled: string[] = [];
  let followsKnownWord = false;
  for (const word of words) {
    const known: string | undefined =
      followsKnownWord && /^\d$/.test(word) ? word : spell(word, [...partWords, ...qualifiers]);
    followsKnownWord = known !== undefined;
    if (known && (known === word || !spelled.includes(known))) spelled.push(known);
  }
  return capitalised(spelled.join(' '));
}

/** What a chip on a bus is, by the first row whose types it all measures. */
const titlesByPrefixes: readonly (readonly [prefixes: readonly string[], title: string])[] = [
  [['humidity'], 'Humidity sensor'],
  [['curr', 'power', 'fan'], 'Power supply'],
  [['fan'], 'Fan controller'],
  [['pwm'], 'Fan controller'],
  [['curr'], 'Power monitor'],
  [['power'], 'Power monitor'],
  [['temp'], 'Temperature sensor'],
  [['in'], 'Voltage monitor'],
];

/** The title of a chip that no family has one for: by the words in its name, else by its place and what it measures. */
export function partTitle(chip: HwmonChip): string {
  const { name, device, builtIn, prefixes, family } = chip;
  if (isZone(chip)) return titleFromParts(name) ?? 'Board sensor';
  // A product's name says enough, and so does the name that someone gave to a chip of plain files.
  if (family.manufacturer || !device.startsWith('devices/')) return titleFromName(name);
  const isCard = /^[0-9a-f]+:[0-9a-f]{2}:[0-9a-f]{2}\.\d$/.test(basename(device));
  const byPlace = isCard ? 'Expansion card' : 'Mainboard';
  const byMeasurement =
    titlesByPrefixes.find(([needed]) => needed.every((each) => prefixes.has(each)))?.[1] ?? 'Sensor';
  return titleFromParts(name) ?? (builtIn ? byPlace : byMeasurement);
}
