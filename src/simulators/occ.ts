import { channelFiles } from './desktop.js';
import type { FileContents, SimulatedChip } from './sysfs-chip.js';
import type { SimulatedSysfs } from './sysfs.js';

export type OccGeneration = 'power8' | 'power9' | 'power10';

const watts = 1e6;
const numbered = (prefix: string, channels: FileContents[]): FileContents =>
  Object.assign({}, ...channels.map((items, at) => channelFiles(`${prefix}${at + 1}`, items))) as FileContents;
const power = (label: string, now: number): FileContents => ({
  label,
  input: now * watts,
  average: (now - 2.5) * watts,
  average_interval: 90_500_000,
});
const caps = { label: 'system', input: 426 * watts, cap: 2500 * watts, cap_not_redundant: 2000 * watts, cap_user: 0 };
const capRange = { cap_min: 1700 * watts, cap_max: 2500 * watts };

function sensors(generation: OccGeneration, fru: string): FileContents {
  const temperature = (label: number, type: number, input: number) => ({ label, [fru]: type, input, fault: 0 });
  const frequencies = numbered('freq', [
    { label: 0, input: 3800 },
    { label: 0, input: 2300 },
  ]);
  if (generation === 'power8') {
    return {
      ...numbered('temp', [
        { label: 54, input: 47_000 },
        { label: 55, input: 49_000 },
      ]),
      ...frequencies,
      ...numbered('power', [power('160', 120), { ...caps, ...capRange }]),
    };
  }
  if (generation === 'power9') {
    const regulator = { label: 255, [fru]: 3, alarm: 0, fault: 0 };
    const cores = [temperature(91, 0, 49_000), temperature(92, 0, 51_000)];
    return {
      ...numbered('temp', [...cores, temperature(27, 2, 36_000), regulator]),
      ...frequencies,
      ...numbered('power', [
        power('12_1_0', 31),
        power('13_5_1', 113),
        power('14_16_2', 48),
        power('15_22_3', 426),
        { ...caps, ...capRange, cap_user_source: 0 },
      ]),
      ...numbered('extn', [
        { label: '464d494e', flags: '00', input: '5a08fc000000' },
        { label: '46540000', flags: '00', input: '001234000000' },
        { label: '12345678', flags: '80', input: '000000000010' },
      ]),
    };
  }
  return {
    ...numbered('temp', [
      { ...temperature(0xc0000002, 0, 52_000), max: 95_000 },
      { ...temperature(0xd0000001, 3, 41_000), max: 85_000 },
      { ...temperature(0xd0000001, 7, 44_000), max: 85_000 },
    ]),
    ...frequencies,
    ...numbered('power', [
      power('0_system', 426),
      power('0_proc', 157),
      power('0_vdd', 113),
      power('0_vdn', 12),
      { ...caps, ...capRange, cap_min_soft: 500 * watts, cap_user_source: 0 },
    ]),
    ...numbered('extn', [{ label: '4d4f4445', flags: '00', input: '0c0000000000' }]),
  };
}

const throttling = { dvfs_overtemp: 0, dvfs_power: 0, mem_throttle: 0, quick_pwr_drop: 0 };
const status = { master: 1, active: 1, state: 3, error: 0, ...throttling };
const statusSince2022 = { dvfs_vdd: 0, gpu_throttle: 0, ips_status: 1, mode: 12 };
/** The driver polls the OCC at most this often, and until then repeats the last answer. */
const cacheMs = 1000;

/** The master On-Chip Controller of a POWER processor, as its BMC sees it. */
export class OccSimulator {
  readonly chip: SimulatedChip;
  /** The file name prefix of the power cap's channel, such as `power5`. */
  readonly cap: string;

  /** `names: '2018'` gives the file names of the driver's first document. */
  constructor(sysfs: SimulatedSysfs, generation: OccGeneration, names: '2018' | 'merged' = 'merged') {
    const sensorFiles = sensors(generation, names === '2018' ? 'type' : 'fru_type');
    const isI2c = generation === 'power8';
    const entry = isI2c ? '3-0050' : 'occ-hwmon.1';
    const device = `${isI2c ? 'platform/1e78a100.i2c-bus/i2c-3' : 'platform/gpio-fsi/fsi0/sbefifo1-dev0'}/${entry}`;
    const files = {
      name: { power8: 'p8_occ', power9: 'p9_occ', power10: 'occ' }[generation],
      ...sensorFiles,
      ...channelFiles('device/occ', { ...status, ...(generation === 'power10' && statusSince2022) }),
      'device/occs_present': 2,
      'device/ffdc': 'the record of a failure',
    };
    this.chip = sysfs.add({ device, files, writable: /cap_user$|occ_active/ });
    if (generation === 'power10') sysfs.tree.put(`bus/platform/drivers/occ-hwmon/${entry}`, `devices/${device}`);
    this.cap = isI2c ? 'power2' : 'power5';
    this.chip.file(`${this.cap}_cap_user`).accept = (microwatts) => this.#setCap(microwatts);
  }

  /** Simulates the host powering off. Kernels since 2022 then remove the hwmon chip. */
  deactivate(): void {
    this.chip.set({ 'device/occ_active': 0 });
    this.chip.unplug();
  }

  activate(number?: number): void {
    this.chip.set({ 'device/occ_active': 1 });
    this.chip.plug(number);
  }

  #setCap(microwatts: number): string | undefined {
    const { chip, cap } = this;
    const readItem = (item: string): number => Number(chip.files.get(`${cap}_${item}`)?.text);
    const requested = (Math.floor(microwatts / watts) & 0xffff) * watts;
    const [min, max] = [readItem('cap_min_soft') || readItem('cap_min'), readItem('cap_max')];
    if (requested !== 0 && (requested < min || requested > max)) return 'EINVAL';
    const source: FileContents = chip.files.has(`${cap}_cap_user_source`) ? { cap_user_source: requested ? 1 : 0 } : {};
    setTimeout(() => chip.set(channelFiles(cap, { cap_user: requested, cap: requested || max, ...source })), cacheMs);
    return undefined;
  }
}
