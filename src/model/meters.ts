import type { Channel } from './channel.js';
import { defaultMaxWatts, wattMillisecondsPerKWh } from './counter.js';

/** Turns a channel's readings into the kWh gained since the one before. `now` is the monotonic clock in ms. */
export interface Meter {
  take(reading: number | null, now: number): number;
}

/** Integrates watts by the trapezoid rule. */
export class PowerMeter implements Meter {
  readonly #longestStep: number;
  #last: { watts: number; at: number } | undefined;

  constructor(
    interval: number,
    private readonly maxWatts = defaultMaxWatts,
  ) {
    // A longer time between readings, as when the process was frozen, is not counted, since its load is unknown.
    this.#longestStep = Math.max(3 * interval, interval + 5000);
  }

  take(reading: number | null, now: number): number {
    const last = this.#last;
    // Converters report small negative currents at no load.
    this.#last = reading === null || reading > this.maxWatts ? undefined : { watts: Math.max(0, reading), at: now };
    if (!last || !this.#last || now - last.at > this.#longestStep) return 0;
    return (((last.watts + this.#last.watts) / 2) * (now - last.at)) / wattMillisecondsPerKWh;
  }
}

/** The channel of a power's kWh total. */
export function energyChannel({ name, label, side, total }: Channel): Channel {
  const sideWord = side && { input: 'Input', output: 'DC output' }[side];
  const subject = label.replace(/\s*\bpower$/i, '');
  const named = `${subject} energy${sideWord ? ` (${side === 'input' ? 'input' : sideWord})` : ''}`.trim();
  return {
    kind: 'energy',
    name,
    side,
    label: total && sideWord ? `${sideWord} energy` : named.replace(/^energy/, 'Energy'),
    of: `power/${name}`,
  };
}
