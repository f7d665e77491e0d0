import type { FanOptions } from '../../../config/fans.js';
import { StallDetector } from './stall.js';

/** With the wait for a reading to stay down, this takes a fan from any duty to any other within 30 s. */
const fallPerSecond = 5;
/** Many fans need far more to start than to keep turning, so a start begins with a kick of this length. */
const kickMs = 2000;
/** A fan that may stop does so when its curves have asked for 0 for this long. */
const stopDelayMs = 60_000;
/** It also keeps running until its last start but one is this long ago, which allows four starts an hour at most. */
const twoStartsMs = 1_800_000;

export interface DutyRange {
  floor: number;
  top: number;
  mayStop: boolean;
}

/** Turns the duty that a fan's curves ask for into the one to write: up at once, down gently, with kicks and stops. */
export class Ramp {
  readonly #stall = new StallDetector();
  /** The duty apart from a kick. Undefined while the curve does not drive the fan. */
  #level: number | undefined;
  #leveledAt = 0;
  #kick = { duty: 0, until: 0 };
  #mayBeStanding = false;
  /** Since when the curves have asked a fan that may stop for 0. */
  #idleSince: number | undefined;
  #lastStarts = [-Infinity, -Infinity];
  #rpm: number | undefined;

  constructor(private readonly options: Pick<FanOptions, 'start_duty'>) {}

  get isRunning(): boolean {
    return this.#level !== undefined;
  }

  get isStalled(): boolean {
    return this.#stall.isStalled;
  }

  /** Takes over a fan that runs at `duty`. `seemsToStand` is a hint for a fan without a `tacho`. */
  startFrom(duty: number | null, seemsToStand: boolean, { floor, top }: DutyRange, now: number): void {
    const isTooSlow = duty === null || duty < Math.max(floor, 1);
    this.#mayBeStanding = this.#rpm === undefined ? isTooSlow || seemsToStand : this.#rpm === 0 || duty === 0;
    this.#level = Math.min(Math.round(duty ?? 0), top);
    this.#leveledAt = now;
    this.#kick.until = 0;
    this.#idleSince = undefined;
  }

  /** Call when something other than the curve has set the fan. */
  stop(): void {
    this.#level = undefined;
  }

  /** Takes the speed from each poll, for a fan that has a `tacho`. */
  recordSpeed(rpm: number | undefined, now: number, interval: number): void {
    this.#rpm = rpm;
    if (rpm === undefined) return;
    if (this.#idleSince !== undefined && this.isRunning) this.#stall.reset();
    else if (this.#stall.needsKick(rpm, Boolean(this.#level), now, interval))
      this.#kick = { duty: 100, until: now + kickMs };
  }

  /** The duty to write now. */
  next(demand: number, range: DutyRange, now: number): number {
    const { mayStop } = range;
    const floor = Math.max(Math.ceil(range.floor), mayStop ? 1 : 0);
    const level = this.#level ?? 0;
    const isStanding = this.#mayBeStanding || (level === 0 && (mayStop || !this.#rpm));
    this.#mayBeStanding = false;
    this.#idleSince = mayStop && demand <= 0 ? (this.#idleSince ?? now) : undefined;
    if (this.#idleSince !== undefined && (isStanding || (level <= floor && this.#isStopDue(this.#idleSince, now))))
      return (this.#level = 0);

    const wanted = this.isStalled ? range.top : Math.min(Math.max(Math.round(demand), floor), range.top);
    if (isStanding && wanted > 0) {
      this.#kick = { duty: this.options.start_duty, until: now + kickMs };
      this.#lastStarts = [...this.#lastStarts.slice(1), now];
    }
    const seconds = (now - this.#leveledAt) / 1000;
    // It falls in one step a second, however often it is asked.
    if (wanted >= level || seconds >= 0.95) {
      this.#level = Math.max(wanted, level - Math.round(fallPerSecond * Math.min(seconds, 2)));
      this.#leveledAt = now;
    }
    const kick = now < this.#kick.until && wanted > 0 ? Math.min(Math.round(this.#kick.duty), range.top) : 0;
    return Math.max(this.#level ?? 0, kick);
  }

  #isStopDue(idleSince: number, now: number): boolean {
    const [lastButOne = -Infinity] = this.#lastStarts;
    return now - idleSince >= stopDelayMs && now - lastButOne >= twoStartsMs;
  }
}
