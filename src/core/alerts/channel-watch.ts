import type { AlertRule } from '../../config/alerts.js';
import { jsonValue, roundTo } from '../../model/channel.js';
import type { Log } from '../../util/log.js';
import type { Device } from '../devices/device.js';
import type { LiveChannel } from '../devices/live-channels.js';
import { breachOf, hasRecovered, Debounce } from './condition.js';
import { hasBounds, shouldHaveValue } from './selection.js';
import { thresholdOf, type AlertEvent, type AlertStore } from './store.js';

/** Without `missing`, a channel that stays `None` for this long is logged. */
const logSilenceAfterMs = 30_000;

/** One rule on one device. */
export interface RuleScope {
  name: string;
  rule: AlertRule;
  deviceId: string;
  store: AlertStore;
  log: Log;
}

/** Raises and clears one rule for one channel. It is kept when the channel disappears, which may raise `missing`. */
export class ChannelWatch {
  /** The device has had the channel at some time since the start. */
  wasFound = false;
  #live: LiveChannel | undefined;
  readonly #key: string;
  readonly #debounce: Debounce;
  #shouldHaveValue = true;
  #hadValue = false;
  #silentSince: number | undefined;
  #silenceIsLogged = false;

  constructor(
    private readonly scope: RuleScope,
    readonly channel: string,
  ) {
    this.#key = `${scope.name}/${scope.deviceId}/${channel}`;
    this.#debounce = new Debounce(scope.rule.for);
  }

  get isRaised(): boolean {
    return this.scope.store.raised.has(this.#key) || this.#isMissing;
  }

  /** Only a reading can settle an alert that is raised or pending. A rule on sleep itself must not prevent it. */
  get needsReadings(): boolean {
    return this.channel !== 'flag/asleep' && (this.isRaised || this.#debounce.isRunning);
  }

  /** The time at which having no value will raise the `missing` alert. */
  get missingAt(): number {
    return this.#isMissing ? Infinity : (this.#silentSince ?? Infinity) + (this.scope.rule.missing ?? Infinity);
  }

  get #isMissing(): boolean {
    return this.scope.store.missing.has(this.#key);
  }

  /** `live` is undefined if the device no longer has the channel. */
  setLiveChannel(live: LiveChannel | undefined): void {
    this.#live = live;
    this.wasFound ||= live !== undefined;
    if (live) this.#shouldHaveValue = shouldHaveValue(this.scope.rule, live);
  }

  /** `device` is undefined if it was never found. */
  update(device: Device | undefined, now: number): void {
    const live = this.#live;
    // An energy total keeps its last value while its device is offline, which does not count as a reading.
    const value = live && device?.online ? live.value : null;
    if (value === null) {
      this.#debounce.pause(now);
      if (device?.asleep) this.endSilence();
      else if (this.#shouldHaveValue || (this.#hadValue && live?.channel.kind !== 'setting'))
        this.#onNoValue(device, now);
      return;
    }
    this.#hadValue = true;
    this.endSilence();
    const { rule } = this.scope;
    if (typeof value === 'boolean' && rule.is !== undefined) this.#evaluate(value, now);
    if (typeof value === 'number' && hasBounds(rule))
      this.#evaluate(roundTo(value, live?.channel.kind === 'energy' ? 6 : 3), now);
  }

  endSilence(): void {
    const { name, deviceId, store, log } = this.scope;
    this.#silentSince = undefined;
    if (store.missing.delete(this.#key)) this.#recordEvent('cleared', 'missing');
    if (!this.#silenceIsLogged || (this.#live?.value ?? null) === null) return;
    this.#silenceIsLogged = false;
    log.info({ device: deviceId }, `alert ${name}: ${this.channel} has a value again`);
  }

  #onNoValue(device: Device | undefined, now: number): void {
    const { name, rule, deviceId, store, log } = this.scope;
    this.#silentSince ??= now;
    if (now >= this.missingAt) {
      store.missing.add(this.#key);
      this.#recordEvent('raised', 'missing');
    }
    // An offline device is already logged elsewhere.
    if (rule.missing !== undefined || !device?.online || this.#silenceIsLogged) return;
    if (now - this.#silentSince < logSilenceAfterMs) return;
    this.#silenceIsLogged = true;
    const advice = 'add "missing" to the rule to be alerted of that';
    log.warn({ device: deviceId }, `alert ${name}: ${this.channel} stays None, so it is not watched; ${advice}`);
  }

  #evaluate(value: number | boolean, now: number): void {
    const { rule, store } = this.scope;
    const raised = store.raised.get(this.#key);
    const breach = breachOf(rule, value);
    const reason = raised ?? breach;
    if (raised && breach) store.raised.set(this.#key, breach);
    const isOutdated = store.changed.delete(this.#key) && raised && !breach;
    if (!reason || (raised && !isOutdated && !hasRecovered(rule, raised, value))) return this.#debounce.reset();
    if (!isOutdated && !this.#debounce.advance(now)) return;
    if (raised) store.raised.delete(this.#key);
    else store.raised.set(this.#key, reason);
    this.#recordEvent(raised ? 'cleared' : 'raised', reason);
  }

  #recordEvent(event_type: AlertEvent['event_type'], reason: AlertEvent['reason']): void {
    const { name, rule, deviceId: device, store, log } = this.scope;
    const { channel } = this;
    const wentMissing = reason === 'missing' && event_type === 'raised';
    const value = this.#live && !wentMissing ? jsonValue(this.#live.channel.kind, this.#live.value) : null;
    const [severity, threshold] = [rule.severity, thresholdOf(rule, reason)];
    const detail = wentMissing ? `has had no value for ${threshold} s` : `is ${value ?? 'no longer missing'}`;
    log[event_type === 'raised' ? 'warn' : 'info']({ device }, `alert ${name} ${event_type}: ${channel} ${detail}`);
    const time = new Date().toISOString();
    store.record({ event_type, rule: name, severity, device, channel, reason, value, threshold, time });
  }
}
