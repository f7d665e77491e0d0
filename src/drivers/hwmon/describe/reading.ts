import { keyOf, type Channel } from '../../../model/channel.js';
import { EnergyCounter } from '../../../model/counter.js';
import type { InputUsage, UnusedReason } from '../../../model/input-usage.js';
import type { LimitInfo } from '../sensors/limits.js';
import { decodeRaw, type HwmonSensor } from '../sensors/sensor.js';
import { hasUnit, type SensorType, type TypeName } from '../sensors/types.js';
import type { ChipLayout, ValueSource } from './chip-layout.js';

/** Raw readings of a Super I/O thermometer: an open thermistor sits at either end of its scale, or stays this hot. */
const superIo = { min: -55_000, max: 127_000, floatingFrom: 100_000 };
/** A reading that equals the reset value is real only if the last reading was within this many degrees of it. */
const resetToleranceC = 10;

const none: readonly number[] = [];

/** Turns a sensor's raw readings into values, one poll after another. Closures would be larger and slower. */
class ReadingSource implements ValueSource {
  readonly fault: string | undefined;
  readonly #type: SensorType;
  readonly #noReading: readonly number[];
  readonly #placeholders: readonly number[];
  readonly #mayBeOpen: boolean;
  readonly #mayStandStill: boolean;
  readonly #resetValue: number | undefined;
  #last = NaN;

  constructor(
    { type, prefix, stem, items, family, invalidReadings, mayStandStill = false }: HwmonSensor,
    readonly file: string,
    private readonly key: string,
    private readonly inputs: InputUsage,
  ) {
    this.fault = items.has('fault') ? `${stem}_fault` : undefined;
    this.#type = type;
    this.#noReading = invalidReadings;
    this.#placeholders = family.unconnected?.[prefix as TypeName] ?? none;
    this.#mayBeOpen = family.superIo === true && prefix === 'temp';
    this.#mayStandStill = mayStandStill;
    this.#resetValue = prefix === 'temp' ? family.resetValue : undefined;
  }

  decode(raw: number): number | null {
    const value = this.#valueOf(raw);
    if (this.#resetValue !== undefined) this.#last = value ?? this.#last;
    return value;
  }

  whyUnused(raw: number): UnusedReason | undefined {
    // The reset value comes only from a thermometer that is connected.
    if (this.#valueOf(raw) === null) return hasUnit(this.#type) && raw !== this.#resetValue ? 'unconnected' : 'silent';
    if (this.#mayBeOpen && raw >= superIo.floatingFrom) return 'floating';
    return this.#type.kind === 'fan' && raw === 0 && !this.#mayStandStill ? 'stopped' : undefined;
  }

  #valueOf(raw: number): number | null {
    if (this.#mayBeOpen && (raw <= superIo.min || raw >= superIo.max)) return null;
    if (raw === this.#resetValue && !(Math.abs(raw / this.#type.divisor - this.#last) <= resetToleranceC)) return null;
    if (this.#placeholders.includes(raw) && !this.inputs.isInUse(this.key)) return null;
    return decodeRaw(this.#type, this.#noReading, raw);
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
export function describeReading(layout: ChipLayout, sensor: HwmonSensor, { limits }: LimitInfo): boolean {
  const { type, name, label, stem, items, input, total, side, visibility, mayStandStill, family } = sensor;
  if (!input) return false;
  const { kind, unit, decimals } = type;
  const { inputs } = layout.state;
  const file = `${stem}_${input}`;
  const channel: Channel = { kind, name, label, total, side, visibility, mayStandStill, unit, decimals };
  if (kind === 'power' || kind === 'energy') channel.maxWatts = family.maxWatts;
  const key = keyOf(channel);
  if (inputs.whyUnused(key) === 'unconnected') channel.unconnected = true;
  if (inputs.whyUnused(key) === 'floating') channel.ignored = true;
  if (Object.keys(limits).length > 0) channel.limits = limits;

  const wanted = layout.addChannel(channel, new ReadingSource(sensor, file, key, inputs));
  if (wanted) describeExtremes(layout, sensor, channel);
  if (input === 'input' && items.has('average')) {
    const average = { name: `${name}_average`, label: `${label} average`, of: key, side };
    layout.addChannel(
      { kind, ...average, visibility: visibility === 'hidden' ? visibility : 'diagnostic' },
      new ReadingSource(sensor, `${stem}_average`, `${key}_average`, inputs),
    );
  }
  return wanted;
}

/** Adds a derived power channel for each energy counter, unless the chip measures power under the same name. */
export function describeWatts(layout: ChipLayout, sensors: readonly HwmonSensor[]): void {
  const powers = sensors.filter(({ prefix, input }) => prefix === 'power' && input);
  for (const { prefix, type, name, label, stem, input, visibility, family } of sensors) {
    if (prefix !== 'energy' || !input) continue;
    if (powers.some((power) => power.name === name || `${power.name}_average` === name)) continue;
    const counter = new EnergyCounter(family.maxWatts);
    const decode = (raw: number): number | null => {
      counter.take(decodeRaw(type, [], raw), performance.now());
      return counter.watts;
    };
    const words = label.replace(/Energy/, 'Power').replace(/energy/, 'power');
    const isTaken = powers.some((power) => power.label === words);
    layout.addChannel(
      { kind: 'power', name, label: isTaken ? `${words} from counter` : words, visibility, derived: true },
      { file: `${stem}_${input}`, decode, derived: true },
    );
  }
}
