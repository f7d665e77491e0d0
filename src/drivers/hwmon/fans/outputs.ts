import type { SysfsBackend } from '../../../transport/sysfs/backend.js';
import type { Registers } from '../files/registers.js';
import type { Group, Sensor } from '../sensors/sensor.js';
import { HwmonFan } from './fan.js';
import { FanFiles } from './files.js';
import { governorIsIdle } from './governor.js';
import { numberFor, type FanRecord } from './record.js';

/** `pwmN` and `fanN`, which the standard pairs by their number. */
export interface FanOutput {
  number: number;
  pwm: Group | undefined;
  tachometer: Sensor | undefined;
  fan: HwmonFan;
  /** Why none of its settings can be written. */
  readOnly: string | undefined;
  /** A target that the chip stores, and that is not known to act. */
  idleTarget: string | undefined;
}

export interface ChipAccess {
  sysfs: SysfsBackend;
  registers: Registers;
  isWritable(file: string): boolean;
}

const fileOf = (group: Group | undefined, item: string): string | undefined =>
  group?.items.has(item) ? [group.stem, item].filter(Boolean).join('_') : undefined;

export function fanOutputs(
  groups: readonly Group[],
  sensors: readonly Sensor[],
  record: FanRecord,
  access: ChipAccess,
): FanOutput[] {
  const targetItem = record.minimumIsControl ? 'min' : 'target';
  const drives = groups.filter(({ prefix, items }) => prefix === 'pwm' || (prefix === 'fan' && items.has(targetItem)));
  const control = (file: string | undefined): string | undefined =>
    file && (record.direct || access.isWritable(file)) ? file : undefined;
  const pwms = drives.filter(({ prefix }) => prefix === 'pwm');
  // A fan whose mode cannot be read and written could not be given back.
  const hasHiddenMode = (pwm: Group): boolean =>
    record.modes !== false && pwm.items.has('enable') && !control(fileOf(pwm, 'enable'));
  const duties = pwms.flatMap((pwm) => fileOf(pwm, '') ?? []);

  return [...new Set(drives.map(({ number }) => number))].map((number) => {
    const pwm = pwms.find((each) => each.number === number);
    const tachometer = sensors.find(({ stem }) => stem === `fan${number}`);
    const mode = record.modes === false ? undefined : control(fileOf(pwm, 'enable'));
    const duty = record.dutyIsLocked && mode ? fileOf(pwm, '') : control(fileOf(pwm, ''));
    const target = control(fileOf(tachometer, targetItem));
    const targetActs = !mode || record.targetInManual || numberFor(record, 'rpm') !== undefined;
    const isHidden = pwm && hasHiddenMode(pwm);
    const names = isHidden ? {} : { mode, duty, target: targetActs ? target : undefined };
    const fan = new HwmonFan(`fan${number}`, `Fan ${number}`, new FanFiles(names, record, access.registers), record, {
      stem: `pwm${number}`,
      items: pwm?.items ?? new Set(),
      tops: { duty: record.maxIsAutomatic ? undefined : fileOf(pwm, 'max'), target: fileOf(tachometer, 'max') },
      duties,
      governorIsIdle: (type) => governorIsIdle(access.sysfs, type),
    });
    let readOnly = record.direct?.refusal;
    if (mode && !fan.modes.includes('full')) readOnly ??= 'no way is known to run this fan at full speed';
    if (record.modeIsShared && pwms.some(hasHiddenMode))
      readOnly = 'the firmware overrides this fan, and cannot be asked whether it is in control';
    return { number, pwm, tachometer, fan, readOnly, idleTarget: targetActs || isHidden ? undefined : target };
  });
}

export const isControllable = ({ fan, readOnly }: FanOutput): boolean =>
  !readOnly && Object.values(fan.settings).some(Boolean);

/** Where `fanN_min` is fan control, it is no alarm limit. */
export function withoutControls(sensor: Sensor, record: FanRecord): Sensor {
  if (!record.minimumIsControl || sensor.prefix !== 'fan') return sensor;
  return { ...sensor, items: new Set([...sensor.items].filter((item) => item !== 'min')) };
}
