import { keyOf, type Channel } from '../../../model/channel.js';
import type { NumberControl, Setting } from '../../../model/setting.js';
import type { FanMode } from '../../driver.js';
import type { HwmonFanOutput } from '../fans/outputs.js';
import { savedItems, type FanQuirks } from '../fans/quirks.js';
import { classifyLimits } from '../sensors/limits.js';
import { decodeRaw, readingKey } from '../sensors/sensor.js';
import { sensorTypes } from '../sensors/types.js';
import type { SettingWriter, ChipLayout, ValueSource } from './chip-layout.js';

/** Adds one of a fan's settings. Returns whether the config wants it. */
type AddSetting = (setting: Setting, writer: Omit<SettingWriter, 'files'>, source: ValueSource) => boolean;

const defaultModes: readonly FanMode[] = ['full', 'manual', 'auto'];

function describeDuty(
  layout: ChipLayout,
  { number, pwm, fan }: HwmonFanOutput,
  quirks: FanQuirks,
  add: AddSetting,
): void {
  const { duty } = fan.settings;
  if (!duty) return;
  const percent = (item: string): number =>
    ((layout.state.rawValues.get(`${duty}_${item}`) ?? NaN) * 100) / (quirks.scale?.written ?? 255);
  const max = quirks.maxIsAutomatic ? 100 : Math.min(Math.floor(percent('max')) || 100, 100);
  const min = Math.min(Math.max(Math.ceil(percent('min')) || 0, quirks.minDuty?.(number) ?? 0), max);
  const control: NumberControl = { type: 'number', min, max, step: 1, unit: '%' };
  const wanted = add(
    { name: duty, label: `${fan.label} set duty`, of: `duty/pwm${number}`, control, visibility: 'hidden' },
    { write: (value) => fan.setDuty(Number(value)) },
    { file: duty, decode: (raw) => fan.percentOf(raw) },
  );
  for (const item of ['min', 'max']) if (wanted && pwm?.items.has(item)) layout.limitFiles.add(`${duty}_${item}`);
}

function describeTarget(
  layout: ChipLayout,
  { tachometer, fan, inactiveTarget }: HwmonFanOutput,
  quirks: FanQuirks,
  add: AddSetting,
): void {
  const name = fan.settings.target ?? inactiveTarget;
  if (!name || !tachometer) return;
  const { min = 0, max = sensorTypes.fan.settable[1] } = classifyLimits(tachometer, layout.state.rawValues).limits;
  const minTarget = quirks.minimumIsControl ? 0 : min;
  const control: NumberControl = { type: 'number', min: minTarget, max, step: 10, unit: 'rpm', whole: true };
  const label = `${tachometer.label} ${quirks.minimumIsControl ? 'minimum' : 'target'}`;
  const readOnly = inactiveTarget && 'no mode of this chip is known to follow a target; set the duty';
  const wanted = add(
    { name, label, of: readingKey(tachometer), control, visibility: 'hidden', readOnly },
    { write: (value) => fan.setTarget(Math.round(Number(value))) },
    { file: name, decode: (raw) => decodeRaw(sensorTypes.fan, [], raw) },
  );
  for (const item of ['min', 'max']) {
    if (wanted && tachometer.items.has(item)) layout.limitFiles.add(`${tachometer.stem}_${item}`);
  }
}

/** Adds a fan's duty, and its settings. */
export function describeFan(layout: ChipLayout, output: HwmonFanOutput, quirks: FanQuirks): void {
  const { number, pwm, fan, readOnly } = output;
  const { mode, duty, target } = fan.settings;
  const saved = savedItems(quirks, pwm?.items).map((item) => `pwm${number}_${item}`);
  const files = [mode, quirks.dutyIsLocked ? undefined : duty, target, ...saved].filter((file) => file !== undefined);
  const add: AddSetting = (setting, writer, source) => {
    const shown = quirks.directDriver?.settings.find(({ name }) => name === setting.name) ?? setting;
    // The mode's own check still lets `auto` pass.
    const refusal = setting.name === mode ? undefined : quirks.whyNoControl;
    const whole = { ...writer, files, refusal, caveat: quirks.caveat };
    return layout.addSetting({ ...shown, readOnly: readOnly ?? setting.readOnly, refusal }, whole, source);
  };

  const reading: Channel = { kind: 'duty', name: `pwm${number}`, label: `${fan.label} duty` };
  if (pwm?.items.has('') && !quirks.directDriver) {
    const companion = quirks.showsRealDuty && pwm.items.has('enable') ? `pwm${number}_enable` : undefined;
    layout.addChannel(reading, { file: reading.name, companion, decode: (raw, enable) => fan.realDuty(raw, enable) });
  }
  if (mode) {
    const control = { type: 'choice', choices: readOnly ? defaultModes : fan.modes } as const;
    add(
      { name: mode, label: `${fan.label} mode`, of: keyOf(reading), control },
      {
        check: (value, found) => fan.checkMode(value as FanMode, found),
        write: (value, found) => fan.setMode(value as FanMode, found),
      },
      { file: mode, companion: duty, decode: (raw, shown) => fan.modeOf(raw, shown) },
    );
  }
  describeDuty(layout, output, quirks, add);
  describeTarget(layout, output, quirks, add);
}
