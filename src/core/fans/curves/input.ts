import type { CurveLine } from '../../../config/fans.js';
import type { Device } from '../../devices/device.js';
import type { LiveChannel } from '../../devices/live-channels.js';
import { Hysteresis, MovingAverage } from './filters.js';
import { dutyAt, highestDuty, lowestDuty } from './line.js';

const maxMissedPolls = 3;
/** A poll is never quite on time. */
const graceMs = 1000;
/** An optional input that is lost keeps asking for its last duty for this long. */
const optionalHoldMs = 600_000;
/** Any demand above 0 keeps a fan from stopping, and is raised to its floor. */
const leastRunningDuty = 0.01;

/** One channel that a curve follows. It remains an input when the channel, or its whole device, is gone. */
export class CurveInput {
  /** Undefined while the device lacks the channel. */
  live: LiveChannel | undefined;
  /** The last reading, averaged if the config asks for that. Undefined before the first, and while the device sleeps. */
  reading: number | undefined;
  /** False only if the last time that it was asked, it gave a reading at the bottom of its curve. */
  mayRaiseFan = true;
  readonly #hysteresis: Hysteresis;
  readonly #average: MovingAverage | undefined;
  #answeredAt = performance.now();
  #missedPolls = 0;

  constructor(
    /** `<device>/<kind>/<channel>`. */
    readonly name: string,
    readonly pattern: string,
    readonly line: CurveLine,
    hysteresis: number,
    public device: Device,
  ) {
    this.#hysteresis = new Hysteresis(hysteresis);
    this.#average = line.average ? new MovingAverage(line.average) : undefined;
  }

  /** Call after each poll of its device, and when that goes offline. */
  recordPoll(now: number): void {
    const { live, device } = this;
    const value = typeof live?.value === 'number' ? live.value : undefined;
    if (value === undefined && !(live && device.asleep)) {
      this.mayRaiseFan ||= device.online;
      return void this.#missedPolls++;
    }
    if (value === undefined || this.isLost(now)) this.#average?.clear();
    this.reading =
      value === undefined ? undefined : (this.#average?.add(value, now, device.identity.interval) ?? value);
    if (value !== undefined) this.mayRaiseFan = this.#raisesFan(value) || this.#raisesFan(this.reading ?? value);
    this.#hysteresis.add(this.reading ?? -Infinity, now);
    this.#answeredAt = now;
    this.#missedPolls = 0;
  }

  isLost(now: number): boolean {
    const isOverdue = now - this.#answeredAt > maxMissedPolls * this.device.identity.interval + graceMs;
    return isOverdue || this.#missedPolls >= maxMissedPolls;
  }

  /** The duty that it asks for. Undefined while its first reading is still to come. */
  duty(now: number): number | undefined {
    const { reading, device } = this;
    const { points, optional } = this.line;
    if (this.isLost(now)) {
      if (!optional) return highestDuty(points);
      if (reading === undefined || now - this.#answeredAt > optionalHoldMs) return lowestDuty(points);
    }
    if (reading === undefined) return device.asleep ? this.#dutyWhileAsleep : undefined;
    // On a falling curve the present reading asks for more than the one that the hysteresis holds.
    return Math.max(dutyAt(points, reading), dutyAt(points, this.#hysteresis.valueAt(now)));
  }

  /** A sleeping card is powered off. An idle disk may still be spinning, and nobody would see it warm up. */
  get #dutyWhileAsleep(): number {
    const needsAir = this.device.description?.mayRunWhileAsleep && !this.line.optional;
    return Math.max(lowestDuty(this.line.points), needsAir ? leastRunningDuty : 0);
  }

  #raisesFan(reading: number): boolean {
    return dutyAt(this.line.points, reading) > lowestDuty(this.line.points);
  }
}
