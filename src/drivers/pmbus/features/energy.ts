import { addedBetween, decodeAccumulator, rollover, sumWrap, type Accumulator } from '../../../codecs/accumulator.js';
import type { NumberFormat } from '../../../codecs/number-format.js';
import { keyOf } from '../../../model/channel.js';
import { wattMillisecondsPerKWh } from '../../../model/counter.js';
import { energyChannel, PowerMeter } from '../../../model/meters.js';
import { orNull } from '../../../transport/i2c/link.js';
import type { ChipModel, PmbusSensor } from '../device/model.js';

/** Chips scale and wrap the sum in non-standard ways, so it must first match the power reading this well. */
const agreement = { within: 0.1, polls: 3, minWatts: 10 };
/** A supply is assumed to draw at most its rating, twice its reading, or this many watts, whichever is highest. */
const minCeilingWatts = 100;

/** Counts kWh from a chip's sum of power samples, which misses nothing between polls, or else from its readings. */
class AccumulatorMeter {
  confirmed = false;
  readonly #byReadings: PowerMeter;
  readonly #offset: number;
  readonly #wattsPerCount: number;
  #last: { accumulator: Accumulator; watts: number; at: number } | undefined;
  #agreed = { polls: 0, sum: 0 };

  constructor(
    format: NumberFormat,
    private readonly rating: number,
    interval: number,
  ) {
    this.#byReadings = new PowerMeter(interval);
    this.#offset = format.decode(0) ?? 0;
    this.#wattsPerCount = (format.decode(1) ?? 0) - this.#offset;
  }

  /** Returns the kWh added since the last call. */
  add(accumulator: Accumulator | null, watts: number | null, now: number): number {
    const estimate = this.#byReadings.take(watts, now);
    const last = this.#last;
    this.#last = accumulator && watts !== null ? { accumulator, watts, at: now } : undefined;
    if (!last || !accumulator || watts === null) return estimate;

    const { sum, samples } = addedBetween(last.accumulator, accumulator);
    const ceiling = Math.max(this.rating, 2 * watts, 2 * last.watts, minCeilingWatts);
    const mean = this.#offset + (this.#wattsPerCount * sum) / samples;
    // With more samples, as after a restart, the sum may have wrapped any number of times.
    if (samples === 0 || (samples * ceiling) / this.#wattsPerCount >= sumWrap) return estimate;
    if (!this.confirmed) this.#compare(mean, (watts + last.watts) / 2, sum);
    // A rating is for continuous load, so a peak may exceed it.
    const isPossible = mean >= 0 && mean <= 2 * ceiling;
    return this.confirmed && isPossible ? (mean * (now - last.at)) / wattMillisecondsPerKWh : estimate;
  }

  #compare(mean: number, read: number, sum: number): void {
    const agrees = read >= agreement.minWatts && Math.abs(mean - read) <= read * agreement.within;
    this.#agreed = agrees ? { polls: this.#agreed.polls + 1, sum: this.#agreed.sum + sum } : { polls: 0, sum: 0 };
    // A chip that rolls over after 0xffff, not 0x7fff, is found out within two standard rollovers.
    this.confirmed = this.#agreed.polls >= agreement.polls && this.#agreed.sum >= 2 * rollover;
  }
}

/** Adds the kWh counter of a power reading that has READ_EIN or READ_EOUT, unless the config wants none. */
export function addEnergy(model: ChipModel, sensor: PmbusSensor, format: NumberFormat): void {
  const { bus, context, values } = model;
  const { page, channel: power } = sensor;
  const { accumulator: code } = sensor.quantity;
  const channel = { ...energyChannel(power), totalOf: power };
  // A passive session reads only once, so it has no energy to count.
  if (code === undefined || context.passive || !context.wants(power) || !context.wants(channel)) return;
  const meter = new AccumulatorMeter(format, power.limits?.rated_max ?? 0, context.interval);
  const [powerKey, key] = [keyOf(power), keyOf(channel)];
  let kWh = 0;
  let isStandard = true;

  const read = async (): Promise<Accumulator | null> => {
    const block = isStandard ? await orNull(bus.link.readBlock(code)) : null;
    const accumulator = block && decodeAccumulator(block);
    if (block && !accumulator && !meter.confirmed) isStandard = false;
    return accumulator;
  };

  model.channels.push(channel);
  // Reads are published in the order in which they were added, so the power reading is from this poll.
  model.addRead(page, 'poll', read, (accumulator) => {
    const watts = values.get(powerKey);
    const wasConfirmed = meter.confirmed;
    kWh += meter.add(accumulator, typeof watts === 'number' ? watts : null, performance.now());
    values.set(key, kWh);
    if (meter.confirmed && !wasConfirmed) context.log.info(`${key} now comes from the chip's own sum of samples`);
  });
}
