import { keyOf, type Channel } from '../../../model/channel.js';
import type { Registers } from '../files/registers.js';
import type { FileGroup } from '../sensors/file-groups.js';
import { lacksLimit, thresholdLabels, thresholds, alarmFreeRange, type LimitInfo } from '../sensors/limits.js';
import { readingKey, type HwmonSensor } from '../sensors/sensor.js';
import { decodeFlag, type ChipLayout, type ValueSource } from './chip-layout.js';

function alarmChannel(sensor: HwmonSensor, suffix: string, words: string): Channel {
  const name = `${sensor.type.kind}_${sensor.name}_${suffix}`;
  return { kind: 'alarm', name, label: `${sensor.label} ${words}`, of: readingKey(sensor), visibility: 'hidden' };
}

/** An alarm that never clears by itself may be from long ago, so it counts only once it has been seen off. */
const latchedAlarm = (file: string): ValueSource => ({
  file,
  decode: decodeFlag,
  whyUnused: (raw) => (raw === 1 ? 'latched' : undefined),
});

/** An alarm that is reported for `holdMs` after it was last seen on. */
function heldAlarm(file: string, holdMs: number): ValueSource {
  let until = -Infinity;
  const decode = (raw: number): boolean | null => {
    if (raw === 1) until = performance.now() + holdMs;
    return performance.now() < until || decodeFlag(raw);
  };
  return { file, decode };
}

/** A fan minimum in this rpm range shows that a fan is expected. Firmware leaves others on empty headers too. */
const plausibleFanMinimum = { low: 100, high: 10_000 };

function seemsUnconnected({ state }: ChipLayout, sensor: HwmonSensor, min = 0): boolean {
  const reason = state.inputs.whyUnused(readingKey(sensor));
  if (reason === 'stopped')
    return sensor.family.superIo === true && (min < plausibleFanMinimum.low || min > plausibleFanMinimum.high);
  return reason === 'unconnected' || reason === 'floating';
}

/** Adds a sensor's alarms and fault, and marks meaningless ones as ignored. Returns whether any alarm is wanted. */
export function describeAlarms(layout: ChipLayout, sensor: HwmonSensor, limitInfo: LimitInfo): boolean {
  const { briefAlarm, latchedAlarms } = sensor.family;
  const { inputs, contradictedAlarms } = layout.state;
  const isUnconnected = seemsUnconnected(layout, sensor, limitInfo.limits.min);
  let anyWanted = false;
  for (const limit of [undefined, ...thresholds]) {
    const item = limit ? `${limit}_alarm` : 'alarm';
    if (!sensor.items.has(item) || item === sensor.input) continue;
    const file = `${sensor.stem}_${item}`;
    const channel = alarmChannel(sensor, limit ?? 'alarm', limit ? `${thresholdLabels[limit]} alarm` : 'alarm');
    const key = keyOf(channel);
    const isMeaningless = isUnconnected || lacksLimit(sensor, limitInfo, limit) || inputs.whyUnused(key) === 'latched';
    const hasDefaultLimit = !isMeaningless && (limit ? limitInfo.defaults.has(limit) : limitInfo.defaults.size > 0);
    channel.ignored = isMeaningless || (hasDefaultLimit && contradictedAlarms.has(key));
    // A thermometer that has nothing but an alarm is a thermostat.
    const isCritical = limit === 'crit' || limit === 'emergency' || !(limit ?? sensor.input);
    channel.overheat = sensor.prefix === 'temp' && isCritical && !latchedAlarms;

    let source = latchedAlarms ? latchedAlarm(file) : { file, decode: decodeFlag };
    if (file === briefAlarm?.file) {
      channel.label = briefAlarm.label;
      channel.visibility = 'primary';
      source = heldAlarm(file, briefAlarm.holdMs);
    }
    const wanted = layout.addChannel(channel, source);
    if (wanted && hasDefaultLimit) {
      const [low, high] = alarmFreeRange(limitInfo.limits);
      layout.alarmsWithDefaultLimits.push({ alarm: key, reading: readingKey(sensor), low, high });
    }
    anyWanted ||= wanted;
  }
  if (sensor.items.has('fault')) {
    const channel = { ...alarmChannel(sensor, 'fault', 'fault'), ignored: isUnconnected };
    layout.addChannel(channel, { file: `${sensor.stem}_fault`, decode: decodeFlag });
  }
  return anyWanted;
}

/** Adds the chassis switch. With no switch fitted the file reads 1 for ever, so it counts only once it has read 0. */
export function describeIntrusion(layout: ChipLayout, { stem, number, items }: FileGroup, registers: Registers): void {
  if (!items.has('alarm')) return;
  const file = `${stem}_alarm`;
  const label = `Chassis intrusion ${number}`;
  const ignored = layout.state.inputs.whyUnused(`alarm/${stem}`) === 'latched';
  const channel: Channel = { kind: 'alarm', name: stem, label, ignored, visibility: 'diagnostic' };
  layout.addChannel(channel, latchedAlarm(file));
  if (!layout.state.isWritable(file)) return;
  const button = { name: `clear_${stem}`, label: `Clear ${label.toLowerCase()}`, of: keyOf(channel), guarded: true };
  const write = async (): Promise<true> => {
    await registers.writeChecked(file, 0, { accepts: (actual) => actual === 0 });
    return true;
  };
  layout.addSetting({ ...button, control: { type: 'button' } }, { files: [file], write });
}
