import type { AlertRule } from '../../config/alerts.js';
import type { Channel, Kind } from '../../model/channel.js';
import type { Device } from '../devices/device.js';
import type { LiveChannel } from '../devices/live-channels.js';
import { ChannelWatch, type RuleScope } from './channel-watch.js';
import { matchedChannels, splitMatch, watchedChannels } from './selection.js';

type AddChannel = (channel: Channel) => LiveChannel | undefined;

/** The channel that shows a rule's state. `of` is a watched channel, so that including that one includes this one. */
export function stateChannel(name: string, rule: AlertRule, of: string): Channel {
  const label = `${name[0]?.toUpperCase()}${name.slice(1).replaceAll('_', ' ')} alert`;
  return { kind: 'alert', name, label, of, ...(rule.missing !== undefined && { shownOffline: true }) };
}

/** One rule on one device, from before the device is found until the bridge stops. */
export class RuleWatch {
  readonly #channels = new Map<string, ChannelWatch>();
  /** Watches of channels that are no longer expected, such as excluded ones. The next poll clears `missing`. */
  readonly #dropped: ChannelWatch[] = [];
  #state: LiveChannel | undefined;

  constructor(readonly scope: RuleScope) {}

  get isEmpty(): boolean {
    return this.#channels.size + this.#dropped.length === 0 && !this.#state;
  }

  get needsReadings(): boolean {
    return [...this.#channels.values()].some((watch) => watch.needsReadings);
  }

  get isRaised(): boolean {
    for (const watch of this.#channels.values()) if (watch.isRaised) return true;
    return false;
  }

  get missingAt(): number {
    let first = Infinity;
    for (const watch of this.#channels.values()) first = Math.min(first, watch.missingAt);
    return first;
  }

  watches(channel: string): boolean {
    return this.#channels.has(channel);
  }

  /** Watches a channel that the device may not have yet. The default, the rule's pattern, stands for unknown ones. */
  expect(channel = splitMatch(this.scope.rule).channels): ChannelWatch {
    const watch = this.#channels.get(channel) ?? new ChannelWatch(this.scope, channel);
    this.#channels.set(channel, watch);
    return watch;
  }

  attach(device: Device, add: AddChannel): void {
    const { name, rule } = this.scope;
    const matched = matchedChannels(rule, device).map(({ key }) => key);
    const watched = new Map(watchedChannels(rule, device).map((live) => [live.key, live]));
    for (const key of watched.keys()) this.expect(key);
    for (const [key, watch] of this.#channels) {
      const wasPattern = key === splitMatch(rule).channels && !watch.wasFound;
      watch.setLiveChannel(watched.get(key));
      if (watched.has(key)) continue;
      const [kind, channel = ''] = key.split('/') as [Kind, string];
      const isExpected = !wasPattern || (matched.length === 0 && splitMatch(rule).devices === device.id);
      const isPassedOver = device.liveChannels.some((live) => live.key === key);
      if (isExpected && !isPassedOver && (key.includes('*') || device.wants({ kind, name: channel }))) continue;
      this.#channels.delete(key);
      this.#dropped.push(watch);
    }
    // The state is shown for ignored channels too, so that its entity does not come and go with their readings.
    const [first] = [...watched.keys(), ...this.#channels.keys(), ...matched];
    this.#state = first === undefined ? undefined : add(stateChannel(name, rule, first));
    if (this.#state) this.#state.value = this.isRaised;
  }

  update(device: Device | undefined, now: number): void {
    while (this.#dropped.length > 0) this.#dropped.pop()?.endSilence();
    for (const watch of this.#channels.values()) watch.update(device, now);
    if (this.#state) this.#state.value = this.isRaised;
  }
}
