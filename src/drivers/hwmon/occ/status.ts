import { getSystemErrorMap } from 'node:util';
import type { Channel, Value } from '../../../model/channel.js';
import { decodeFlag } from '../describe/chip-layout.js';

export const occDriverFolders = ['bus/platform/drivers/occ-hwmon', 'bus/i2c/drivers/occ-hwmon'];
export const occIsInactive = 'the OCC is inactive, as it is while its host is off';

/** Makes a decoder from numbers to words. A negative number is how an inactive OCC's file says that it has no value. */
export const wordDecoder =
  (words: Record<number, string>) =>
  (raw: number): Value =>
    words[raw] ?? (raw >= 0 ? String(raw) : null);

const bit = (mask: number) => (raw: number) => (raw >= 0 ? (raw & mask) !== 0 : null);
const EHOSTDOWN = -112;

function errorText(raw: number): Value {
  if (Number.isNaN(raw)) return null;
  if (raw === 0) return 'ok';
  return raw === EHOSTDOWN ? 'safe_state' : (getSystemErrorMap().get(raw)?.[0] ?? String(raw));
}

const states = { 1: 'standby', 2: 'observation', 3: 'active', 4: 'safe', 5: 'characterization' };
const modes = {
  1: 'static',
  2: 'non_deterministic',
  3: 'fixed_point',
  4: 'safe',
  5: 'power_saving',
  6: 'efficiency_power',
  7: 'efficiency_performance',
  9: 'maximum_frequency',
  10: 'balanced',
  11: 'fixed_override',
  12: 'maximum_performance',
};

/** A channel from a file of the OCC's parent device. It is named after the file unless it has a `name`. */
type StatusChannel = Omit<Channel, 'name'> & { file: string; name?: string; decode: (raw: number) => Value };

/** The file `ffdc` is left out, because reading it erases the record of a failure. */
export const occStatus: readonly StatusChannel[] = [
  { file: 'occ_state', kind: 'text', label: 'State', decode: wordDecoder(states) },
  { file: 'occ_mode', kind: 'text', label: 'Power mode', decode: wordDecoder(modes) },
  { file: 'occ_master', kind: 'flag', label: 'Master', decode: decodeFlag },
  { file: 'occs_present', kind: 'text', label: 'OCCs present', decode: wordDecoder({}) },
  { file: 'occ_dvfs_overtemp', kind: 'alarm', label: 'Throttled by temperature', overheat: true, decode: decodeFlag },
  { file: 'occ_dvfs_power', kind: 'flag', label: 'Throttled by power cap', decode: decodeFlag },
  { file: 'occ_dvfs_vdd', kind: 'alarm', label: 'Throttled by Vdd regulator', decode: decodeFlag },
  { file: 'occ_mem_throttle', kind: 'alarm', label: 'Memory throttled', decode: decodeFlag },
  { file: 'occ_quick_pwr_drop', kind: 'alarm', label: 'Quick power drop', decode: decodeFlag },
  { file: 'occ_gpu_throttle', kind: 'flag', label: 'GPU throttled', decode: bit(0xff) },
  { file: 'occ_gpu_throttle', kind: 'text', label: 'Throttled GPUs (bit mask)', decode: wordDecoder({}) },
  { file: 'occ_ips_status', kind: 'flag', name: 'occ_ips_enabled', label: 'Idle power saver enabled', decode: bit(1) },
  { file: 'occ_ips_status', kind: 'flag', name: 'occ_ips_active', label: 'Idle power saver active', decode: bit(2) },
  { file: 'occ_error', kind: 'alarm', label: 'OCC failure', decode: (raw) => (Number.isNaN(raw) ? null : raw !== 0) },
  { file: 'occ_error', kind: 'text', label: 'Error', decode: errorText },
];
