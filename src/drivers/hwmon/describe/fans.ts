import { keyOf, type Channel } from '../../../model/channel.js';
import type { NumberControl, Setting } from '../../../model/setting.js';
import type { FanMode } from '../../driver.js';
import type { FanOutput } from '../fans/outputs.js';
import { savedItems, type FanRecord } from '../fans/record.js';
import { judgeLimits } from '../sensors/limits.js';
import { measure, readingKey } from '../sensors/sensor.js';
import { sensorTypes } from '../sensors/types.js';
import type { Knob, Outline, Source } from './outline.js';

/** Adds one of a fan's settings. Returns whether it is wanted. */
type Add = (setting: Setting, knob: Omit<Knob, 'files'>, source: Source) => boolean;

const usualModes: readonly FanMode[] = ['full', 'manual', 'auto'];

function describeDuty(outline: Outline, { number, pwm, fan }: FanOutput, record: FanRecord, add: Add): void {
  const { duty } = fan.settings;
  if (!duty) return;
  const percent = (item: string): number =>
    ((outline.facts.known.get(`${duty}_${item}`) ?? NaN) * 100) / (record.scale?.written ?? 255);
  const max = record.maxIsAutomatic ? 100 : Math.min(Math.floor(percent('max')) || 100, 100);
  const min = Math.min(Math.max(Math.ceil(percent('min')) || 0, record.leastDuty?.(number) ?? 0), max);
  const control: NumberControl = { type: 'number', min, max, step: 1, unit: '%' };
  const wanted = add(
    { name: duty, label: `${fan.label} set duty`, of: `duty/pwm${number}`, control, visibility: 'hidden' },
    { write: (value) => fan.setDuty(Number(value)) },
    { file: duty, decode: (raw) => fan.percentOf(raw) },
  );
  for (const item of ['min', 'max']) if (wanted && pwm?.items.has(item)) outline.limitFiles.add(`${duty}_${item}`);
}

function describeTarget(
  outline: Outline,
  { tachometer, fan, idleTarget }: FanOutput,
  record: FanRecord,
  add: Add,
): void {
  const name = fan.settings.target ?? idleTarget;
  if (!name || !tachometer) return;
  const { min = 0, max = sensorTypes.fan.settable[1] } = judgeLimits(tachometer, outline.facts.known).limits;
  const least = record.minimumIsControl ? 0 : min;
  const control: NumberControl = { type: 'number', min: least, max, step: 10, unit: 'rpm', whole: true };
  const label = `${tachometer.label} ${record.minimumIsControl ? 'minimum' : 'target'}`;
  const readOnly = idleTarget && 'no mode of this chip is known to follow a target; set the duty';
  const wanted = add(
    { name, label, of: readingKey(tachometer), control, visibility: 'hidden', readOnly },
    { write: (value) => fan.setTarget(Math.round(Number(value))) },
    { file: name, decode: (raw) => measure(sensorTypes.fan, [], raw) },
  );
  for (const item of ['min', 'max']) {
    if (wanted && tachometer.items.has(item)) outline.limitFiles.add(`${tachometer.stem}_${item}`);
  }
}

/** Adds a fan's duty, and its settings. */
export function describeFan(outline: Outline, output: FanOutput, record: FanRecord): void {
  const { number, pwm, fan, readOnly } = output;
  const { mode, duty, target } = fan.settings;
  const saved = savedItems(record, pwm?.items).map((item) => `pwm${number}_${item}`);
  const files = [mode, record.dutyIsLocked ? undefined : duty, target, ...saved].filter((file) => file !== undefined);
  const add: Add = (setting, knob, source) => {
    const shown = record.direct?.settings.find(({ name }) => name === setting.name) ?? setting;
    return outline.setting({ ...shown, readOnly: readOnly ?? setting.readOnly }, { ...knob, files }, source);
  };

  const reading: Channel = { kind: 'duty', name: `pwm${number}`, label: `${fan.label} duty` };
  if (pwm?.items.has('') && !record.direct) {
    const beside = record.dutyIsTrue && pwm.items.has('enable') ? `pwm${number}_enable` : undefined;
    outline.channel(reading, { file: reading.name, beside, decode: (raw, enable) => fan.trueDuty(raw, enable) });
  }
  if (mode) {
    const control = { type: 'choice', choices: readOnly ? usualModes : fan.modes } as const;
    add(
      { name: mode, label: `${fan.label} mode`, of: keyOf(reading), control },
      {
        check: (value, found) => fan.checkMode(value as FanMode, found),
        write: (value, found) => fan.setMode(value as FanMode, found),
      },
      { file: mode, beside: duty, decode: (raw, shown) => fan.modeOf(raw, shown) },
    );
  }
  describeDuty(outline, output, record, add);
  describeTarget(outline, output, record, add);
}
