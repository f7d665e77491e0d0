import { basename } from 'node:path/posix';
import { capitalised } from '../sensors/spelling.js';
import type { HwmonChip } from './chip.js';

/** The words in Qualcomm's and Intel's thermal zone names, each with its spelling for people if that differs. */
const zoneWords: readonly (readonly [pattern: RegExp, words?: string])[] = [
  [/^(cpu|b0d4|b0db|tcpu)$/, 'CPU'],
  [/^cpuss$/, 'CPU cluster'],
  [/^(gpu|gpuss)$/, 'GPU'],
  [/^(npu|apu|nsp|nspss)$/, 'NPU'],
  [/^(soc|aoss)$/, 'SoC'],
  [/^(mem|ddr|dram|tmem)$/, 'memory'],
  [/^(mdm|mdmss)$/, 'modem'],
  [/^(wlan|wifi)$/, 'Wi-Fi'],
  [/^(skin|tskn)$/, 'case'],
  [/^(pmic|pm\d{3,}[a-z]*)$/, 'power chip'],
  [/^pkg$/, 'package'],
  [/^x86$/, 'CPU'],
  [/^sen$/, 'board sensor'],
  [/^(ambient|audio|battery|board|camera|case|charger|cluster|core|display|memory|modem|package|video)$/],
  [/^(top|bottom|left|right|big|little)$/],
];

export const isZone = ({ name, device }: HwmonChip): boolean =>
  /^thermal_zone\d+$/.test(basename(device)) || /_therm(al)?$/.test(name);

function spellZoneWord(word: string): string | undefined {
  const [, letters = '', number = ''] = /^(.*?)(\d*)$/.exec(word) ?? [];
  for (const [pattern, words] of zoneWords) {
    if (pattern.test(word)) return words ?? word;
    if (pattern.test(letters)) return `${words ?? letters} ${number}`;
  }
  return undefined;
}

/** Zone names are arbitrary, so a title is made from one only if all its words are known. */
export function zoneTitle(name: string): string {
  const words = name.toLowerCase().split(/[_\s]+/);
  const spelled = words
    .filter((word) => !/^(therm|thermal|temp|zone)$/.test(word))
    .map((word, index) => (index > 0 && /^\d+$/.test(word) ? word : spellZoneWord(word)));
  return spelled.length === 0 || spelled.includes(undefined) ? 'Thermal zone' : capitalised(spelled.join(' '));
}
