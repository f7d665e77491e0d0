import { keyOf, type Channel } from '../../../model/channel.js';
import { EnergyCounter } from '../../../model/counter.js';
import type { InputHistory, UnusedReason } from '../../../model/input-history.js';
import type { Judged } from '../sensors/limits.js';
import { measure, type Sensor } from '../sensors/sensor.js';
import { hasUnit, type SensorType, type TypeName } from '../sensors/types.js';
import type { Outline, Source } from './outline.js';

/** Raw readings of a Super I/O thermometer: an open thermistor sits at either end of its scale, or stays this hot. */
const superIo = { coldest: -55_000, hottest: 127_000, pinned: 100_000 };
/** A thermometer that was within this many degrees of its reset value may really have got there. */
const nearReset = 10;

const none: readonly number[] = [];

/** Turns a sensor's raw readings into values, one poll after another. Closures would be larger and slower. */
class ReadingSource implements Source {
  readonly #type: SensorType;
  readonly #noReading: readonly number[];
  readonly #placeholders: readonly number[];
  readonly #mayBeOpen: boolean;
  readonly #mayStandStill: boolean;
  readonly #resetValue: number | undefined;
  #last = NaN;

  constructor(
    { type, prefix, family, noReading, mayStandStill = false }: Sensor,
    readonly file: string,
    readonly fault: string | undefined,
    private readonly key: string,
    private readonly inputs: InputHistory,
  ) {
    this.#type = type;
    this.#noReading = noReading;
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
    // A reset shows that a thermometer is there.
    if (this.#valueOf(raw) === null) return hasUnit(this.#type) && raw !== this.#resetValue ? 'unconnected' : 'silent';
    if (this.#mayBeOpen && raw >= superIo.pinned) return 'floating';
    return this.#type.kind === 'fan' && raw === 0 && !this.#mayStandStill ? 'stopped' : undefined;
  }

  #valueOf(raw: number): number | null {
    if (this.#mayBeOpen && (raw <= superIo.coldest || raw >= superIo.hottest)) return null;
    if (raw === this.#resetValue && !(Math.abs(raw / this.#type.per - this.#last) <= nearReset)) return null;
    if (this.#placeholders.includes(raw) && !this.inputs.isInUse(this.key)) return null;
    return measure(this.#type, this.#noReading, raw);
  }
}

function describeRecords(outline: Outline, sensor: Sensor, channel: Channel): void {
  const { type, stem, items, input, noReading, records } = sensor;
  for (const end of ['lowest', 'highest'] as const) {
    const item = records?.[end] ?? [`${input}_${end}`, end].find((candidate) => items.has(candidate));
    if (!item) continue;
    outline.recordFiles.add(`${stem}_${item}`);
    const value = measure(type, noReading, outline.facts.known.get(`${stem}_${item}`) ?? NaN);
    if (value !== null) channel.recorded = { ...channel.recorded, [end]: value };
  }
}

/** Returns whether it is wanted. `fault` is the file that says when it is not to be trusted. */
export function describeReading(outline: Outline, sensor: Sensor, { limits }: Judged, fault?: string): boolean {
  const { type, name, label, stem, items, input, total, side, visibility, mayStandStill, family } = sensor;
  if (!input) return false;
  const { kind, unit, decimals } = type;
  const { inputs } = outline.facts;
  const file = `${stem}_${input}`;
  const channel: Channel = { kind, name, label, total, side, visibility, mayStandStill, unit, decimals };
  if (kind === 'power' || kind === 'energy') channel.maxWatts = family.maxWatts;
  const key = keyOf(channel);
  if (inputs.whyUnused(key) === 'unconnected') channel.unconnected = true;
  if (inputs.whyUnused(key) === 'floating') channel.ignored = true;
  if (Object.keys(limits).length > 0) channel.limits = limits;

  const wanted = outline.channel(channel, new ReadingSource(sensor, file, fault, key, inputs));
  if (wanted) describeRecords(outline, sensor, channel);
  if (input === 'input' && items.has('average')) {
    const average = { name: `${name}_average`, label: `${label} average`, of: key, side };
    outline.channel(
      { kind, ...average, visibility: visibility === 'hidden' ? visibility : 'diagnostic' },
      new ReadingSource(sensor, `${stem}_average`, fault, `${key}_average`, inputs),
    );
  }
  return wanted;
}

/** Gives each energy counter its watts, unless the chip measures them under that name. */
export function describeWatts(outline: Outline, sensors: readonly Sensor[]): void {
  const powers = sensors.filter(({ prefix, input }) => prefix === 'power' && input);
  for (const { prefix, type, name, label, stem, input, visibility, family } of sensors) {
    if (prefix !== 'energy' || !input) continue;
    if (powers.some((power) => power.name === name || `${power.name}_average` === name)) continue;
    const counter = new EnergyCounter(family.maxWatts);
    const decode = (raw: number): number | null => {
      counter.take(measure(type, [], raw), performance.now());
      return counter.watts;
    };
    const words = label.replace(/Energy/, 'Power').replace(/energy/, 'power');
    const isTaken = powers.some((power) => power.label === words);
    outline.channel(
      { kind: 'power', name, label: isTaken ? `${words} from counter` : words, visibility, derived: true },
      { file: `${stem}_${input}`, decode, derived: true },
    );
  }
}
