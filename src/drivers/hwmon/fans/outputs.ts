import type { SysfsBackend } from '../../../transport/sysfs/backend.js';
import { watchSleep } from '../../gpu-sleep.js';
import type { Registers } from '../files/registers.js';
import type { FileGroup } from '../sensors/file-groups.js';
import type { HwmonSensor } from '../sensors/sensor.js';
import { HwmonFan } from './fan.js';
import { FanFiles } from './files.js';
import { enableForMode, type FanQuirks } from './quirks.js';
import { ThermalGovernor, type CooledChip } from './thermal-governor.js';

/** `pwmN` and `fanN`, which the standard pairs by their number. */
export interface HwmonFanOutput {
  number: number;
  pwm: FileGroup | undefined;
  tachometer: HwmonSensor | undefined;
  fan: HwmonFan;
  /** Why none of its settings can be written. */
  readOnly: string | undefined;
  /** A target that the chip stores, and that is not known to act. */
  inactiveTarget: string | undefined;
}

export interface ChipAccess {
  sysfs: SysfsBackend;
  chip: CooledChip;
  registers: Registers;
  /** The parent device's folder, if the kernel may put it to sleep. */
  sleepingDevice: string | undefined;
  isWritable(file: string): boolean;
}

const fileOf = (group: FileGroup | undefined, item: string): string | undefined =>
  group?.items.has(item) ? [group.stem, item].filter(Boolean).join('_') : undefined;

export function fanOutputs(
  groups: readonly FileGroup[],
  sensors: readonly HwmonSensor[],
  quirks: FanQuirks,
  access: ChipAccess,
): HwmonFanOutput[] {
  const targetItem = quirks.minimumIsControl ? 'min' : 'target';
  const controls = groups.filter(
    ({ prefix, items }) => prefix === 'pwm' || (prefix === 'fan' && items.has(targetItem)),
  );
  const control = (file: string | undefined): string | undefined =>
    file && (quirks.directDriver || access.isWritable(file)) ? file : undefined;
  const pwms = controls.filter(({ prefix }) => prefix === 'pwm');
  // A fan whose mode cannot be read and written could not be restored.
  const hasHiddenMode = (pwm: FileGroup): boolean =>
    quirks.modes !== false && pwm.items.has('enable') && !control(fileOf(pwm, 'enable'));
  const duties = pwms.flatMap((pwm) => fileOf(pwm, '') ?? []);

  return [...new Set(controls.map(({ number }) => number))].map((number) => {
    const pwm = pwms.find((each) => each.number === number);
    const tachometer = sensors.find(({ stem }) => stem === `fan${number}`);
    const mode = quirks.modes === false ? undefined : control(fileOf(pwm, 'enable'));
    const duty = quirks.dutyIsLocked && mode ? fileOf(pwm, '') : control(fileOf(pwm, ''));
    const target = control(fileOf(tachometer, targetItem));
    const targetActs = !mode || quirks.targetInManual || enableForMode(quirks, 'rpm') !== undefined;
    const isHidden = pwm && hasHiddenMode(pwm);
    const names = isHidden ? {} : { mode, duty, target: targetActs ? target : undefined };
    const own = number < (quirks.whyNotRestorable?.fromFan ?? 0) ? { ...quirks, whyNotRestorable: undefined } : quirks;
    const fan = new HwmonFan(`fan${number}`, `Fan ${number}`, new FanFiles(names, own, access.registers), own, {
      stem: `pwm${number}`,
      items: pwm?.items ?? new Set(),
      maxFiles: { duty: quirks.maxIsAutomatic ? undefined : fileOf(pwm, 'max'), target: fileOf(tachometer, 'max') },
      duties,
      hasSlept: access.sleepingDevice === undefined ? undefined : watchSleep(access.sysfs, access.sleepingDevice),
      governor: new ThermalGovernor(access.sysfs, access.chip),
    });
    let readOnly = quirks.directDriver?.refusal;
    if (mode && !fan.modes.includes('full')) readOnly ??= 'no way is known to run this fan at full speed';
    if (quirks.modeIsShared && pwms.some(hasHiddenMode))
      readOnly = 'the firmware overrides this fan, and cannot be asked whether it is in control';
    return { number, pwm, tachometer, fan, readOnly, inactiveTarget: targetActs || isHidden ? undefined : target };
  });
}

export const isControllable = ({ fan, readOnly }: HwmonFanOutput): boolean =>
  !readOnly && Object.values(fan.settings).some(Boolean);

/** Removes `fanN_min` from a sensor's limits on chips where that file controls the fan. */
export function withoutFanControlFiles(sensor: HwmonSensor, quirks: FanQuirks): HwmonSensor {
  if (!quirks.minimumIsControl || sensor.prefix !== 'fan') return sensor;
  return { ...sensor, items: new Set([...sensor.items].filter((item) => item !== 'min')) };
}
