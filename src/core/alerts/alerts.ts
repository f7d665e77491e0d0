import { EventEmitter } from 'node:events';
import type { AlertRule } from '../../config/alerts.js';
import type { Config } from '../../config/schema.js';
import type { Channel } from '../../model/channel.js';
import type { Disk } from '../../state/disk.js';
import type { Log } from '../../util/log.js';
import { matchesWildcard } from '../../util/text.js';
import type { Device, DeviceObserver, PollListener } from '../devices/device.js';
import type { LiveChannel } from '../devices/live-channels.js';
import type { Registry } from '../devices/registry.js';
import { RuleWatch, stateChannel } from './rule-watch.js';
import { matchesKey, splitMatch, watchedChannels } from './selection.js';
import { AlertStore, type AlertEvent } from './store.js';

interface Events {
  /** An event was added to the store's undelivered events. */
  queued: [];
  /** A rule was raised for a device that has not answered since the start, and so has no channel to show it. */
  absent: [];
}

/** Adds the rules' state channels without evaluating the rules, for commands that only inspect devices. */
export const alertChannels = (rules: Config['alerts']): DeviceObserver => ({
  attach(device, add) {
    for (const [name, rule] of rules) {
      const [first] = watchedChannels(rule, device);
      if (first) add(stateChannel(name, rule, first.key));
    }
    return undefined;
  },
});

/** The config's alert rules. Each channel that a rule matches is raised and cleared on its own. */
export class Alerts extends EventEmitter<Events> implements DeviceObserver {
  readonly store: AlertStore;
  /** By `<rule>/<device>`. */
  readonly #watches = new Map<string, RuleWatch>();
  #timer: NodeJS.Timeout | undefined;
  #timerDue = Infinity;
  #stopped = false;

  constructor(
    private readonly config: Config,
    private readonly registry: Registry,
    disk: Disk,
    private readonly log: Log,
  ) {
    super();
    this.store = new AlertStore(disk, log, () => this.emit('queued'));
  }

  /** The raised rules of devices that have not answered since the start. */
  get absent(): { device: string; rule: string }[] {
    return [...this.#watches.values()]
      .filter((watch) => watch.isRaised && !this.registry.devices.get(watch.scope.deviceId)?.stats.polls)
      .map(({ scope }) => ({ device: scope.deviceId, rule: scope.name }));
  }

  async start(): Promise<void> {
    const { alerts: rules, devices: listings } = this.config;
    await this.store.load((key, reason) => this.#stillApplies(key, reason));
    for (const key of this.store.missing) {
      const [name = '', id = '', ...channel] = key.split('/');
      const rule = rules.get(name);
      if (rule) this.#watchOf(name, rule, id).expect(channel.join('/'));
    }
    for (const [name, rule] of rules) {
      if (rule.missing === undefined) continue;
      const { devices } = splitMatch(rule);
      for (const id of devices.includes('*') ? listings.keys() : [devices]) {
        if (!matchesWildcard(devices, id) || listings.get(id)?.enabled === false) continue;
        const watch = this.#watchOf(name, rule, id);
        if (watch.isEmpty) watch.expect();
      }
    }
    this.#evaluateOffline();
  }

  attach(device: Device, add: (channel: Channel) => LiveChannel | undefined): PollListener | undefined {
    const watches = [...this.config.alerts].flatMap(([name, rule]) => {
      if (!matchesWildcard(splitMatch(rule).devices, device.id)) return [];
      const watch = this.#watchOf(name, rule, device.id);
      watch.attach(device, add);
      if (watch.isEmpty) this.#watches.delete(`${name}/${device.id}`);
      return watch.isEmpty ? [] : watch;
    });
    if (watches.length === 0) return undefined;
    return {
      update: (now) => {
        for (const watch of this.#stopped ? [] : watches) {
          watch.update(device, now);
          if (!device.online) this.#scheduleEvaluation(watch.missingAt);
        }
      },
    };
  }

  /** Call before the devices are closed, so that closing them raises no `missing` alert. */
  stopWatching(): void {
    this.#stopped = true;
    clearTimeout(this.#timer);
  }

  /** Whether a saved alert still fits its rule in the config. Otherwise nothing could ever clear it. */
  #stillApplies(key: string, reason: AlertEvent['reason']): boolean {
    const [name = '', id = '', ...channel] = key.split('/');
    const rule = this.config.alerts.get(name);
    if (!rule || reason !== 'missing') return rule !== undefined && (reason === 'is') === (rule.is !== undefined);
    const isWatched = matchesWildcard(splitMatch(rule).devices, id) && matchesKey(rule, channel.join('/'));
    return rule.missing !== undefined && isWatched && this.config.devices.get(id)?.enabled !== false;
  }

  #watchOf(name: string, rule: AlertRule, deviceId: string): RuleWatch {
    const { store, log } = this;
    const watch = this.#watches.get(`${name}/${deviceId}`) ?? new RuleWatch({ name, rule, deviceId, store, log });
    this.#watches.set(`${name}/${deviceId}`, watch);
    return watch;
  }

  /** Evaluates the rules of offline devices, on a timer. An online device is evaluated at its polls instead. */
  #evaluateOffline(): void {
    this.#timerDue = Infinity;
    const now = performance.now();
    for (const watch of this.#watches.values()) {
      const device = this.registry.devices.get(watch.scope.deviceId);
      if (device?.online) continue;
      const wasRaised = watch.isRaised;
      watch.update(device, now);
      this.#scheduleEvaluation(watch.missingAt);
      if (watch.isRaised === wasRaised) continue;
      if (device?.stats.polls) this.registry.changed(device);
      else this.emit('absent');
    }
  }

  #scheduleEvaluation(due: number): void {
    if (due >= this.#timerDue) return;
    clearTimeout(this.#timer);
    this.#timerDue = due;
    this.#timer = setTimeout(() => this.#evaluateOffline(), Math.ceil(due - performance.now()));
  }
}
