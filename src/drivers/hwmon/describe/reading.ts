import { keyOf, type Channel } from '../../../model/channel.js';
import { EnergyCounter } from '../../../model/counter.js';
import type { UnusedReason } from '../../../model/input-usage.js';
import type { LimitInfo } from '../sensors/limits.js';
import { decodeRaw, type HwmonSensor } from '../sensors/sensor.js';
import { hasUnit, type SensorType } from '../sensors/types.js';
import type { ChipLayout, ValueSource } from './chip-layout.js';

/** Raw readings of a Super I/O thermometer: an open thermistor is at an end of its scale, below zero or this hot. */
const superIo = { min: -55_000, max: 127_000, floatingFrom: 100_000 };
/** A placeholder or a reset value is a real temperature only if the last reading was within this many degrees of it. */
const continuityC = 10;

const none: readonly number[] = [];

/** Turns a sensor's raw readings into values, one poll after another. Closures would be larger and slower. */
class ReadingSource implements ValueSource {
  readonly fault: string | undefined;
  readonly #type: SensorType;
  readonly #noReading: readonly number[];
  readonly #placeholders: readonly number[];
  /** Undefined unless the input is a Super I/O thermometer. */
  readonly #floatingFrom: number | undefined;
  readonly #constants: readonly number[];
  readonly #mayStandStill: boolean;
  readonly #resetValue: number | undefined;
  readonly #minValue: number;
  #lastTemperature = NaN;

  constructor(
    { type, prefix, stem, items, family, invalidReadings, placeholders, floatingFrom, mayStandStill }: HwmonSensor,
    readonly file: string,
  ) {
    this.fault = items.has('fault') ? `${stem}_fault` : undefined;
    this.#type = type;
    this.#noReading = invalidReadings;
    this.#placeholders = placeholders ?? none;
    this.#floatingFrom = family.superIo && prefix === 'temp' ? (floatingFrom ?? superIo.floatingFrom) : undefined;
    this.#constants = (prefix === 'temp' && family.constantTemperatures) || none;
    this.#mayStandStill = mayStandStill === true;
    this.#resetValue = prefix === 'temp' ? family.resetValue : undefined;
    this.#minValue = prefix === 'power' ? (family.minWatts ?? 0) : 0;
  }

  decode(raw: number): number | null {
    const value = this.#valueOf(raw);
    if (value !== null && this.#type.kind === 'temperature') this.#lastTemperature = value;
    return value;
  }

  whyUnused(raw: number): UnusedReason | undefined {
    // The reset value comes only from a thermometer that is connected.
    if (this.#valueOf(raw) === null) return hasUnit(this.#type) && raw !== this.#resetValue ? 'unconnected' : 'silent';
    if (this.#floatingFrom !== undefined && (raw < 0 || raw >= this.#floatingFrom)) return 'floating';
    if (this.#constants.includes(raw)) return 'floating';
    return this.#type.kind === 'fan' && raw === 0 && !this.#mayStandStill ? 'stopped' : undefined;
  }

  #valueOf(raw: number): number | null {
    if (this.#floatingFrom !== undefined && (raw <= superIo.min || raw >= superIo.max)) return null;
    const value = decodeRaw(this.#type, this.#noReading, raw);
    if (value === null || (value > 0 && value < this.#minValue)) return null;
    const isDoubtful = raw === this.#resetValue || this.#placeholders.includes(raw);
    return !isDoubtful || Math.abs(value - this.#lastTemperature) <= continuityC ? value : null;
  }
}

function describeExtremes(layout: ChipLayout, sensor: HwmonSensor, channel: Channel): void {
  const { type, stem, items, input, invalidReadings, extremeItems } = sensor;
  for (const end of ['lowest', 'highest'] as const) {
    const item = extremeItems?.[end] ?? [`${input}_${end}`, end].find((candidate) => items.has(candidate));
    if (!item) continue;
    layout.extremeFiles.add(`${stem}_${item}`);
    const value = decodeRaw(type, invalidReadings, layout.state.rawValues.get(`${stem}_${item}`) ?? NaN);
    if (value !== null) channel.recorded = { ...channel.recorded, [end]: value };
  }
}

/** Adds a sensor's reading. Returns whether the config wants it. */
export function describeReading(layout: ChipLayout, sensor: HwmonSensor, limitInfo: LimitInfo): boolean {
  const { type, name, label, stem, items, input, total, side, visibility, mayStandStill, family } = sensor;
  if (!input) return false;
  const { kind, unit, decimals } = type;
  const { inputs } = layout.state;
  const file = `${stem}_${input}`;
  const channel: Channel = { kind, name, label, total, side, visibility, mayStandStill, unit, decimals };
  if (kind === 'power' || kind === 'energy') channel.maxWatts = family.maxWatts;
  if (sensor.measures) channel.measures = sensor.measures;
  const key = keyOf(channel);
  if (inputs.whyUnused(key) === 'unconnected') {
    channel.unconnected = true;
    // A power that has only ever been too low to be true gets no kWh.
    if (family.minWatts) channel.total = undefined;
  }
  if (inputs.whyUnused(key) === 'floating') channel.ignored = true;
  if (Object.keys(limitInfo.limits).length > 0) channel.limits = limitInfo.limits;
  if (limitInfo.hasFactoryCritical) channel.hasFactoryCritical = true;

  const wanted = layout.addChannel(channel, new ReadingSource(sensor, file));
  if (wanted) describeExtremes(layout, sensor, channel);
  if (input === 'input' && items.has('average')) {
    const average = { name: `${name}_average`, label: `${label} average`, of: key, side };
    layout.addChannel(
      { kind, ...average, visibility: visibility === 'hidden' ? visibility : 'diagnostic' },
      new ReadingSource(sensor, `${stem}_average`),
    );
  }
  return wanted;
}

/** Adds a derived power channel for each energy counter, unless the chip measures power under the same name. */
export function describeWatts(layout: ChipLayout, sensors: readonly HwmonSensor[]): void {
  const powers = sensors.filter(({ prefix, input }) => prefix === 'power' && input);
  for (const { prefix, type, name, label, stem, input, visibility, measures, family } of sensors) {
    if (prefix !== 'energy' || !input) continue;
    if (powers.some((power) => power.name === name || `${power.name}_average` === name)) continue;
    const counter = new EnergyCounter(family.maxWatts);
    const decode = (raw: number): number | null => {
      counter.take(decodeRaw(type, [], raw), performance.now());
      return counter.watts;
    };
    const words = label.replace(/Energy/, 'Power').replace(/energy/, 'power');
    const isTaken = powers.some((power) => power.label === words);
    const shown = isTaken
      ? ({ label: `${words} from counter`, visibility: 'hidden' } as const)
      : { label: words, visibility };
    layout.addChannel(
      { kind: 'power', name, measures, derived: true, ...shown },
      { file: `${stem}_${input}`, decode, derived: true },
    );
  }
}
