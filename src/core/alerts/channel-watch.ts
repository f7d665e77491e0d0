import type { AlertRule } from '../../config/alerts.js';
import { jsonValue, roundTo } from '../../model/channel.js';
import type { Log } from '../../util/log.js';
import type { Device } from '../devices/device.js';
import type { LiveChannel } from '../devices/live-channels.js';
import { breachOf, isBack, Wait } from './condition.js';
import type { AlertEvent, AlertStore } from './store.js';
import { isBounded, owesValue } from './selection.js';

/** Without `missing`, a channel that stays `None` for this long is logged. */
const logSilenceAfterMs = 30_000;

/** One rule on one device. */
export interface Scope {
  name: string;
  rule: AlertRule;
  deviceId: string;
  store: AlertStore;
  log: Log;
}

/** Raises and clears one rule for one channel. It outlasts the channel, whose absence may be the fault. */
export class ChannelWatch {
  /** The device has had the channel since the start. */
  wasFound = false;
  #live: LiveChannel | undefined;
  readonly #key: string;
  readonly #wait: Wait;
  #owesValue = true;
  #hadValue = false;
  #silentSince: number | undefined;
  #silenceIsLogged = false;

  constructor(
    private readonly scope: Scope,
    readonly channel: string,
  ) {
    this.#key = `${scope.name}/${scope.deviceId}/${channel}`;
    this.#wait = new Wait(scope.rule.for);
  }

  get isRaised(): boolean {
    return this.scope.store.raised.has(this.#key) || this.#isMissing;
  }

  /** When its silence will raise the alert. */
  get missingAt(): number {
    return this.#isMissing ? Infinity : (this.#silentSince ?? Infinity) + (this.scope.rule.missing ?? Infinity);
  }

  get #isMissing(): boolean {
    return this.scope.store.missing.has(this.#key);
  }

  /** Undefined if the device no longer has the channel. */
  follow(live: LiveChannel | undefined): void {
    this.#live = live;
    this.wasFound ||= live !== undefined;
    if (live) this.#owesValue = owesValue(this.scope.rule, live);
  }

  /** `device` is undefined if it was never found. */
  update(device: Device | undefined, now: number): void {
    const live = this.#live;
    // An energy total keeps its value while its device is away, and says nothing new.
    const value = live && device?.online ? live.value : null;
    if (value === null) {
      this.#wait.pause(now);
      if (device?.asleep) this.endSilence();
      else if (this.#owesValue || (this.#hadValue && live?.channel.kind !== 'setting')) this.#noteSilence(device, now);
      return;
    }
    this.#hadValue = true;
    this.endSilence();
    const { rule } = this.scope;
    if (typeof value === 'boolean' && rule.is !== undefined) this.#judge(value, now);
    if (typeof value === 'number' && isBounded(rule))
      this.#judge(roundTo(value, live?.channel.kind === 'energy' ? 6 : 3), now);
  }

  endSilence(): void {
    const { name, deviceId, store, log } = this.scope;
    this.#silentSince = undefined;
    if (store.missing.delete(this.#key)) this.#announce('cleared', 'missing');
    if (!this.#silenceIsLogged || (this.#live?.value ?? null) === null) return;
    this.#silenceIsLogged = false;
    log.info({ device: deviceId }, `alert ${name}: ${this.channel} has a value again`);
  }

  #noteSilence(device: Device | undefined, now: number): void {
    const { name, rule, deviceId, store, log } = this.scope;
    this.#silentSince ??= now;
    if (now >= this.missingAt) {
      store.missing.add(this.#key);
      this.#announce('raised', 'missing');
    }
    // That a device is offline is logged already.
    if (rule.missing !== undefined || !device?.online || this.#silenceIsLogged) return;
    if (now - this.#silentSince < logSilenceAfterMs) return;
    this.#silenceIsLogged = true;
    const mend = 'add "missing" to the rule to be alerted of that';
    log.warn({ device: deviceId }, `alert ${name}: ${this.channel} stays None, so it is not watched; ${mend}`);
  }

  #judge(value: number | boolean, now: number): void {
    const { rule, store } = this.scope;
    const raised = store.raised.get(this.#key);
    const breach = breachOf(rule, value);
    const reason = raised ?? breach;
    if (raised && breach) store.raised.set(this.#key, breach);
    if (!reason || (raised && !isBack(rule, raised, value))) return this.#wait.reset();
    if (!this.#wait.isOver(now)) return;
    if (raised) store.raised.delete(this.#key);
    else store.raised.set(this.#key, reason);
    this.#announce(raised ? 'cleared' : 'raised', reason);
  }

  #announce(event_type: AlertEvent['event_type'], reason: AlertEvent['reason']): void {
    const { name, rule, deviceId: device, store, log } = this.scope;
    const { channel } = this;
    const isGone = reason === 'missing' && event_type === 'raised';
    const value = this.#live && !isGone ? jsonValue(this.#live.channel.kind, this.#live.value) : null;
    const { above = value, below = value, is, missing = 0, severity } = rule;
    const threshold = { above, below, is: is ? 'ON' : 'OFF', missing: missing / 1000 }[reason];
    const news = isGone ? `has had no value for ${threshold} s` : `is ${value ?? 'no longer missing'}`;
    log[event_type === 'raised' ? 'warn' : 'info']({ device }, `alert ${name} ${event_type}: ${channel} ${news}`);
    const time = new Date().toISOString();
    store.record({ event_type, rule: name, severity, device, channel, reason, value, threshold, time });
  }
}
