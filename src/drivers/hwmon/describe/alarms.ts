import { keyOf, type Channel } from '../../../model/channel.js';
import type { Registers } from '../files/registers.js';
import type { Group } from '../sensors/groups.js';
import { isMeaningless, limitWords, thresholds, wellInside, type Judged } from '../sensors/limits.js';
import { readingKey, type Sensor } from '../sensors/sensor.js';
import { onOff, type Outline, type Source } from './outline.js';

function alarmChannel(sensor: Sensor, suffix: string, words: string): Channel {
  const name = `${sensor.type.kind}_${sensor.name}_${suffix}`;
  return { kind: 'alarm', name, label: `${sensor.label} ${words}`, of: readingKey(sensor), visibility: 'hidden' };
}

/** An alarm that never clears by itself says nothing of the present until it has been seen off. */
const latch = (file: string): Source => ({
  file,
  decode: onOff,
  whyUnused: (raw) => (raw === 1 ? 'latched' : undefined),
});

function held(file: string, holdMs: number): Source {
  let until = -Infinity;
  const decode = (raw: number): boolean | null => {
    if (raw === 1) until = performance.now() + holdMs;
    return performance.now() < until || onOff(raw);
  };
  return { file, decode };
}

/** The rpm between which a fan's minimum shows that a fan is expected. Firmware leaves others on empty headers too. */
const meantMinimum = { least: 100, most: 10_000 };

function seemsUnwired({ facts }: Outline, sensor: Sensor, { limits: { min = 0 } }: Judged): boolean {
  const reason = facts.inputs.whyUnused(readingKey(sensor));
  if (reason === 'stopped')
    return sensor.family.superIo === true && (min < meantMinimum.least || min > meantMinimum.most);
  return reason === 'unconnected' || reason === 'floating';
}

/** Returns whether any is wanted. */
export function describeAlarms(outline: Outline, sensor: Sensor, judged: Judged): boolean {
  const { briefAlarm, latchedAlarms } = sensor.family;
  const { inputs, belied } = outline.facts;
  let anyWanted = false;
  for (const limit of [undefined, ...thresholds]) {
    const item = limit ? `${limit}_alarm` : 'alarm';
    if (!sensor.items.has(item) || item === sensor.input) continue;
    const file = `${sensor.stem}_${item}`;
    const channel = alarmChannel(sensor, limit ?? 'alarm', limit ? `${limitWords[limit]} alarm` : 'alarm');
    const key = keyOf(channel);
    const meansNothing =
      seemsUnwired(outline, sensor, judged) ||
      isMeaningless(sensor, judged, limit) ||
      inputs.whyUnused(key) === 'latched';
    const isQuestioned = !meansNothing && (limit ? judged.unchosen.has(limit) : judged.unchosen.size > 0);
    channel.ignored = meansNothing || (isQuestioned && belied.has(key));
    // A thermometer that has nothing but an alarm is a thermostat.
    const isCritical = limit === 'crit' || limit === 'emergency' || !(limit ?? sensor.input);
    channel.overheat = sensor.prefix === 'temp' && isCritical && !latchedAlarms;

    const wanted =
      file === briefAlarm?.file
        ? outline.channel({ ...channel, label: briefAlarm.label, visibility: 'primary' }, held(file, briefAlarm.holdMs))
        : outline.channel(channel, latchedAlarms ? latch(file) : { file, decode: onOff });
    if (wanted && isQuestioned) {
      const [low, high] = wellInside(sensor, judged.limits);
      outline.questioned.push({ alarm: key, reading: readingKey(sensor), low, high });
    }
    anyWanted ||= wanted;
  }
  return anyWanted;
}

export function describeFault(outline: Outline, sensor: Sensor, judged: Judged, file: string): void {
  const channel = { ...alarmChannel(sensor, 'fault', 'fault'), ignored: seemsUnwired(outline, sensor, judged) };
  outline.channel(channel, { file, decode: onOff });
}

/** The chassis switch. With none fitted it reads 1 for ever, so it counts only once it has been seen closed. */
export function describeIntrusion(outline: Outline, { stem, number, items }: Group, registers: Registers): void {
  if (!items.has('alarm')) return;
  const file = `${stem}_alarm`;
  const label = `Chassis intrusion ${number}`;
  const ignored = outline.facts.inputs.whyUnused(`alarm/${stem}`) === 'latched';
  const channel: Channel = { kind: 'alarm', name: stem, label, ignored, visibility: 'diagnostic' };
  outline.channel(channel, latch(file));
  if (!outline.facts.isWritable(file)) return;
  const button = { name: `clear_${stem}`, label: `Clear ${label.toLowerCase()}`, of: keyOf(channel), guarded: true };
  const write = async (): Promise<true> => {
    await registers.store(file, 0, { accepts: (held) => held === 0 });
    return true;
  };
  outline.setting({ ...button, control: { type: 'button' } }, { files: [file], write });
}
