import type { Device } from '../devices/device.js';
import type { LiveChannel } from '../devices/live-channels.js';
import type { CurveStatus } from '../fans/curves/status.js';
import { criticalLimit, isAlarming } from '../observers/any-alarm.js';
import type { Problem } from './problem.js';
import { channelTitle, shortList, withUnitOf } from './wording.js';

/** The sentence for an alarm that is on, or for a temperature at its critical limit. */
function sentenceOf(device: Device, live: LiveChannel): string {
  const { channel, value } = live;
  if (typeof value === 'number') {
    const limit = withUnitOf(live, criticalLimit(live) ?? value);
    return `${channelTitle(device, live)} is ${withUnitOf(live, value)}, and its critical limit is ${limit}`;
  }
  const reading = device.measured.find(({ key }) => key === channel.of);
  const at = typeof reading?.value === 'number' ? ` at ${withUnitOf(reading, reading.value)}` : '';
  return `${device.name} reports: ${channel.label}${at}`;
}

const inputAlarmKey = ({ fan }: CurveStatus): string => `alarm/${fan}_input`;

/** A lost input is often why a curve is off, so the two are one problem. */
function curveProblems(device: Device, curve: CurveStatus): Problem[] {
  const { fan, label, off, lostInputs } = curve;
  const id = `curve/${device.id}/${fan}`;
  if (off?.isFault) return [{ id, text: `${label} of ${device.name} is not on its curve: ${off.reason}` }];
  if (!device.liveChannels.some(({ key, value }) => key === inputAlarmKey(curve) && value === true)) return [];
  const inputs = shortList(lostInputs) || 'one of its inputs';
  return [{ id, text: `The curve of ${label} of ${device.name} has no reading from ${inputs}` }];
}

/** Follows one device's own problems: its alarms, its fans, and being offline although it is listed. */
export class DeviceProblems {
  /** The alarms that were on when they were last read, by channel key. One that cannot be read has not ended. */
  readonly #alarms = new Map<string, Problem>();

  /** `inherited` is what the device had before a reload. That stands until it has been opened again. */
  constructor(
    private readonly device: Device,
    private readonly inherited: readonly Problem[] = [],
  ) {}

  list(): readonly Problem[] {
    const { device } = this;
    if (device.isConnecting) return this.inherited;
    const isListed = device.identity.discovery === undefined;
    // A device that is not listed may have been unplugged on purpose.
    if (!device.online && !isListed) this.#alarms.clear();
    this.#readAlarms();
    const problems = this.#groupedAlarms();
    if (device.online)
      problems.push(...(device.fanStatus?.curves ?? []).flatMap((curve) => curveProblems(device, curve)));
    if (!device.online && isListed)
      problems.push({ id: `offline/${device.id}`, text: `${device.name} is offline: ${device.offlineCause}` });
    return problems;
  }

  #readAlarms(): void {
    const { device } = this;
    const toldElsewhere = ['alarm/any', ...(device.fanStatus?.curves ?? []).map(inputAlarmKey)];
    device.liveChannels.forEach((live, index) => {
      const { key, channel, value } = live;
      if (value === null || (channel.kind !== 'alarm' && channel.kind !== 'temperature')) return;
      if (!isAlarming(live) || toldElsewhere.includes(key)) return void this.#alarms.delete(key);
      // One fault often sets several of a device's alarms. Those that the bridge derives, such as a stall, stand alone.
      const id = index < device.measured.length ? `alarm/${device.id}` : `alarm/${device.id}/${channel.name}`;
      this.#alarms.set(key, { id, text: sentenceOf(device, live) });
    });
    for (const key of this.#alarms.keys())
      if (!device.liveChannels.some((live) => live.key === key && !live.channel.ignored)) this.#alarms.delete(key);
  }

  #groupedAlarms(): Problem[] {
    const byId = new Map<string, string[]>();
    for (const { id, text } of this.#alarms.values()) byId.set(id, [...(byId.get(id) ?? []), text]);
    return Array.from(byId, ([id, texts]) => ({ id, text: shortList(texts, '; ') }));
  }
}
