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
import { matchedChannels, matchesKey, splitMatch } from './selection.js';
import { AlertStore, type RaisedAlert } from './store.js';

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
      const [first] = matchedChannels(rule, device);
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
    this.store = new AlertStore(config.alerts, disk, log, () => this.emit('queued'));
    registry.on('retired', (id) => this.store.withdraw(({ device, reason }) => device === id && reason !== 'missing'));
  }

  /** The raised rules of devices that have not answered since the start. */
  get absent(): { device: string; rule: string }[] {
    return [...this.#watches.values()]
      .filter((watch) => watch.isRaised && !this.registry.devices.get(watch.scope.deviceId)?.stats.polls)
      .map(({ scope }) => ({ device: scope.deviceId, rule: scope.name }));
  }

  isRaised(rule: string, device: string): boolean {
    return this.store.list().some((alert) => alert.rule === rule && alert.device === device);
  }

  /** `earlier` is from the bridge before a reload. */
  async start(earlier?: Alerts): Promise<void> {
    const { alerts: rules, devices: listings } = this.config;
    await this.store.load(earlier?.store);
    this.store.withdraw((alert) => !this.#stillApplies(alert));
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
    let channelsAreFinal = false;
    return {
      needsReadings: () => watches.some((watch) => watch.needsReadings),
      update: (now) => {
        if (this.#stopped) return;
        // A device may describe only some of its channels before its first poll.
        if (device.online && !channelsAreFinal) this.#withdrawUnwatched(device.id);
        channelsAreFinal ||= device.online;
        for (const watch of watches) {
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
  #stillApplies({ rule: name, device, channel, reason }: RaisedAlert): boolean {
    const rule = this.config.alerts.get(name);
    if (rule?.[reason] === undefined || this.config.devices.get(device)?.enabled === false) return false;
    return matchesWildcard(splitMatch(rule).devices, device) && matchesKey(rule, channel);
  }

  /** Clears a device's alerts on channels that are now excluded, gone or known to be open inputs. */
  #withdrawUnwatched(id: string): void {
    this.store.withdraw(
      ({ rule, device, channel, reason }) =>
        device === id && reason !== 'missing' && !this.#watches.get(`${rule}/${id}`)?.watches(channel),
    );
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
