import type { SysfsBackend } from '../../../transport/sysfs/backend.js';
import { integerOf } from '../../../transport/sysfs/integer.js';

const zoneTimeoutMs = 500;
/** In thousandths of a degree. A zone may warm up between reading its temperature and writing the duty. */
const minMargin = 2000;

/** A hwmon chip's name, and its parent device's folder. */
export interface CooledChip {
  name: string;
  device: string;
}

const lettersOf = (name: string): string => name.toLowerCase().replace(/[^a-z\d]/g, '');

async function isBelowEveryTrip(sysfs: SysfsBackend, zone: string): Promise<boolean> {
  const trips = sysfs.list(zone).flatMap((name) => /^(trip_point_\d+)_temp$/.exec(name)?.[1] ?? []);
  const files = ['temp', ...trips.flatMap((trip) => [`${trip}_temp`, `${trip}_hyst`])];
  const contents = await sysfs.chip(zone, sysfs.stat(zone)?.inode ?? 0, zoneTimeoutMs).read(files);
  const [now = NaN, ...numbers] = contents.map(integerOf);
  return trips.every(
    (_, index) => now < (numbers[2 * index] ?? NaN) - Math.max(numbers[2 * index + 1] || 0, minMargin),
  );
}

/** The kernel's thermal governor, as far as it drives one chip's fans. */
export class ThermalGovernor {
  constructor(
    private readonly sysfs: SysfsBackend,
    private readonly chip: CooledChip,
  ) {}

  /** Whether a thermal zone is tied to a cooling device of the chip. Without a zone, nothing sets that device. */
  get isPresent(): boolean {
    return this.#zones().length > 0;
  }

  /**
   * Whether it is certain to want its fan stopped. It writes a duty only when its target changes, and that target
   * cannot be read, so in any other case only full speed is sure to be enough.
   */
  async isIdle(): Promise<boolean> {
    const zones = this.#zones();
    for (const zone of zones) if (!(await isBelowEveryTrip(this.sysfs, zone).catch(() => false))) return false;
    return zones.length > 0;
  }

  #zones(): string[] {
    const { sysfs } = this;
    const zones = sysfs.list('class/thermal').filter((name) => name.startsWith('thermal_zone'));
    return zones
      .flatMap((zone) => sysfs.resolve(`class/thermal/${zone}`) ?? [])
      .filter((zone) => sysfs.list(zone).some((name) => /^cdev\d+$/.test(name) && this.#isOurs(`${zone}/${name}`)));
  }

  /**
   * Only ACPI links a cooling device to its hardware. Other drivers name it after themselves (`qnap-mcu-hwmon` for the
   * chip `qnapmcu`), or after the fan's node in the device tree (`fan0` for `fan@0`).
   */
  #isOurs(coolingDevice: string): boolean {
    const { sysfs } = this;
    const { name, device } = this.chip;
    const type = sysfs.peek(`${coolingDevice}/type`)?.trim() ?? '';
    const node = `${type.replace(/\d+$/, '')}@`;
    return (
      lettersOf(type).startsWith(lettersOf(name)) ||
      sysfs.resolve(`${coolingDevice}/device`) === device ||
      sysfs.list(`${device}/of_node`).some((child) => child.startsWith(node))
    );
  }
}
