import type { AlertRule } from '../../config/alerts.js';
import type { Channel, Kind } from '../../model/channel.js';
import type { Device } from '../devices/device.js';
import type { LiveChannel } from '../devices/live-channels.js';
import { ChannelWatch, type Scope } from './channel-watch.js';
import { partsOf, watchedBy } from './selection.js';

type Add = (channel: Channel) => LiveChannel | undefined;

/** The channel that shows a rule's state. `of` keeps it in where `include` names only the reading. */
export function stateChannel(name: string, rule: AlertRule, of: string): Channel {
  const label = `${name[0]?.toUpperCase()}${name.slice(1).replaceAll('_', ' ')} alert`;
  return { kind: 'alert', name, label, of, ...(rule.missing !== undefined && { shownOffline: true }) };
}

/** One rule on one device, from before the device is found until the bridge stops. */
export class RuleWatch {
  readonly #channels = new Map<string, ChannelWatch>();
  /** Channels that are rightly gone. Their alerts are cleared at the next poll. */
  readonly #excused: ChannelWatch[] = [];
  #state: LiveChannel | undefined;

  constructor(readonly scope: Scope) {}

  get isIdle(): boolean {
    return this.#channels.size + this.#excused.length === 0;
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

  /** Watches for a channel before the device has it. Until a device has said what it has, the rule's pattern stands for it. */
  expect(channel = partsOf(this.scope.rule).channels): ChannelWatch {
    const watch = this.#channels.get(channel) ?? new ChannelWatch(this.scope, channel);
    this.#channels.set(channel, watch);
    return watch;
  }

  attach(device: Device, add: Add): void {
    const { name, rule } = this.scope;
    const points = new Map(watchedBy(rule, device).map((live) => [live.key, live]));
    for (const key of points.keys()) this.expect(key);
    for (const [key, watch] of this.#channels) {
      const wasPattern = key === partsOf(rule).channels && !watch.wasFound;
      watch.follow(points.get(key));
      if (points.has(key)) continue;
      const [kind, channel = ''] = key.split('/') as [Kind, string];
      const isOwed = !wasPattern || (points.size === 0 && partsOf(rule).devices === device.id);
      if (isOwed && (key.includes('*') || device.wants({ kind, name: channel }))) continue;
      this.#channels.delete(key);
      this.#excused.push(watch);
    }
    const [first] = [...points.keys(), ...this.#channels.keys()];
    this.#state = first === undefined ? undefined : add(stateChannel(name, rule, first));
    if (this.#state) this.#state.value = this.isRaised;
  }

  update(device: Device | undefined, now: number): void {
    while (this.#excused.length > 0) this.#excused.pop()?.endSilence();
    for (const watch of this.#channels.values()) watch.update(device, now);
    if (this.#state) this.#state.value = this.isRaised;
  }
}
