import { EventEmitter } from 'node:events';
import type { FanOptions } from '../../../config/fans.js';
import { traitsOf } from '../../../model/channel.js';
import { matchesWildcard } from '../../../util/text.js';
import type { Device, PollListener } from '../../devices/device.js';
import { heatLimitOf, type SuccessorOf } from '../heat.js';
import { CurveInput } from './input.js';
import { findMistake } from './line.js';
import { Ramp } from './ramp.js';
import type { LeadingInput } from './status.js';

export interface Demand {
  /** The highest duty that any input asks for. Undefined until one has given a reading or is lost. */
  duty: number | undefined;
  /** Undefined if that duty comes from an input without a reading. */
  lead: LeadingInput | undefined;
  /** The names of the lost inputs that are not optional. */
  lostInputs: string[];
}

/** All the curves of one fan. It follows the readings of every device, and tells what duty they ask for. */
export class Curve extends EventEmitter<{ reading: [] }> {
  readonly ramp: Ramp;
  /** Every device has had its chance to match the patterns, so one that has matched nothing is not merely early. */
  hasSeenAllDevices = false;
  /** By pattern and name, since two patterns can match one channel. */
  readonly #inputs = new Map<string, CurveInput>();

  constructor(
    /** The name of the fan's duty setting. */
    readonly fan: string,
    readonly options: FanOptions,
  ) {
    super();
    this.ramp = new Ramp(options);
  }

  /** Whether a pattern that is not optional has matched no channel so far. */
  get lacksRequiredInput(): boolean {
    return (
      this.hasSeenAllDevices && this.#unmatchedPatterns.some((pattern) => !this.options.curves.get(pattern)?.optional)
    );
  }

  /** Why the curve cannot run: a pattern that it needs has matched no channel, or none of its patterns has. */
  get whyUnmatched(): string | undefined {
    const isNeeded = (pattern: string): boolean =>
      this.#inputs.size === 0 || !this.options.curves.get(pattern)?.optional;
    const pattern = this.#unmatchedPatterns.find(isNeeded);
    return pattern && `${pattern} matches no connected, numeric channel`;
  }

  /** Finds its inputs among a device's channels. Returns the listener for that device's polls, if it has any. */
  bind(device: Device, warn: (message: string, key: string) => void): PollListener | undefined {
    const inputsOfDevice = (): [string, CurveInput][] =>
      [...this.#inputs].filter(([, input]) => input.device.id === device.id);
    for (const [, input] of inputsOfDevice()) input.live = undefined;
    for (const [pattern, line] of this.options.curves) {
      if (device.identity.remote && pattern.startsWith('*')) continue;
      for (const live of device.liveChannels) {
        const name = `${device.id}/${live.key}`;
        if (!traitsOf(live.channel.kind).unit || !matchesWildcard(pattern, name)) continue;
        const key = `${pattern} ${name}`;
        const input = this.#inputs.get(key) ?? new CurveInput(name, pattern, line, this.options.hysteresis, device);
        this.#inputs.set(key, Object.assign(input, { live, device }));
        if (live.channel.unconnected && input.reading === undefined) this.#inputs.delete(key);
        const mistake = live.channel.kind === 'temperature' && findMistake(line.points, heatLimitOf(device, live));
        if (mistake) warn(`fans: ${this.fan}: the curve of ${pattern} ${mistake}`, `${this.fan} ${pattern} ${mistake}`);
      }
    }
    // An input that still has the device from before a reload was excluded by the new config.
    for (const [key, input] of inputsOfDevice()) if (input.device !== device) this.#dropUnlessLast(key, input);
    const inputs = inputsOfDevice();
    if (inputs.length === 0) return undefined;
    return {
      update: (now) => {
        for (const [, input] of inputs) input.recordPoll(now);
        this.emit('reading');
      },
      needsReadings: () => inputs.some(([, input]) => input.mayRaiseFan),
    };
  }

  /** After a reload, drops the inputs of devices that the new config has renamed or disabled. Unplugged ones stay. */
  keepOnly(successorOf: SuccessorOf): void {
    for (const [key, input] of this.#inputs) {
      if (input.device.unpluggedAt !== undefined) continue;
      const device = successorOf(input.device);
      if (!device) this.#dropUnlessLast(key, input);
      else if (device.unpluggedAt !== undefined) input.device = device;
    }
  }

  demand(now: number): Demand {
    this.#forgetUnplugged(now);
    const demand: Demand = { duty: undefined, lead: undefined, lostInputs: [] };
    let [highest, isAnyAwaited, hasEvidence] = [-Infinity, false, false];
    for (const input of this.#inputs.values()) {
      const { name, pattern, live, line } = input;
      const [duty, isLost] = [input.duty(now), input.isLost(now)];
      const reading = isLost ? undefined : input.reading;
      if (isLost && !line.optional) demand.lostInputs.push(name);
      isAnyAwaited ||= duty === undefined;
      hasEvidence ||= reading !== undefined || (isLost && !line.optional);
      if (duty === undefined || duty < highest || (duty === highest && reading === undefined)) continue;
      highest = duty;
      const unit = live && traitsOf(live.channel.kind).unit;
      demand.lead = reading === undefined ? undefined : { name, pattern, reading, unit };
    }
    // Sleeping inputs ask for the least, which must not slow the fan before the others have answered.
    if (highest >= 0 && (hasEvidence || !isAnyAwaited)) demand.duty = highest;
    return demand;
  }

  get #unmatchedPatterns(): string[] {
    const matched = new Set(Array.from(this.#inputs.values(), ({ pattern }) => pattern));
    return [...this.options.curves.keys()].filter((pattern) => !matched.has(pattern));
  }

  /** A pattern's last input stays and counts as lost. Without it the curve would end, and firmware could slow the fan. */
  #dropUnlessLast(key: string, input: CurveInput): void {
    const hasOther = [...this.#inputs.values()].some((other) => other !== input && other.pattern === input.pattern);
    if (hasOther) this.#inputs.delete(key);
  }

  /** A disk that was pulled for good stops counting, as long as its pattern still has a device that is present. */
  #forgetUnplugged(now: number): void {
    for (const [key, { device, pattern }] of this.#inputs) {
      if (!device.isLongGone(now)) continue;
      const isPresent = (other: CurveInput): boolean =>
        other.pattern === pattern && other.device.unpluggedAt === undefined;
      if ([...this.#inputs.values()].some(isPresent)) this.#inputs.delete(key);
    }
  }
}
