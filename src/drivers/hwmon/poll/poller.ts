import type { Value } from '../../../model/channel.js';
import type { InputUsage } from '../../../model/input-usage.js';
import type { ChipFiles, IntegerFiles } from '../../../transport/sysfs/backend.js';
import { plainText } from '../../../util/text.js';
import type { ChipLayout, ComputedSource, ValueSource } from '../describe/chip-layout.js';
import type { VoltageUnitDetector } from '../sensors/voltage-unit-detector.js';

interface Slot {
  key: string;
  source: ValueSource;
  /** The positions of the source's file, fault file and companion file among the files that are read. */
  index: number;
  faultIndex: number | undefined;
  companionIndex: number | undefined;
}

type PolledLayout = Pick<ChipLayout, 'sources' | 'textFiles' | 'state'> & Partial<Pick<ChipLayout, 'computedSources'>>;

/** Reads the files that a chip's layout needs at every poll. A file that several channels use is read once. */
export class Poller {
  readonly #integers: IntegerFiles;
  readonly #names: string[];
  readonly #slots: Slot[];
  readonly #computed: { source: ComputedSource; indexes: number[] }[];
  readonly #textFiles: [key: string, file: string][];
  readonly #inputs: InputUsage;
  /** The inputs that have not yet shown that something is connected to them. */
  #unconfirmed: Slot[];

  constructor(
    private readonly files: ChipFiles,
    { sources, computedSources = [], textFiles, state }: PolledLayout,
    /** Given only for a chip whose voltage unit has to be detected. */
    private readonly voltageUnit?: VoltageUnitDetector,
  ) {
    // The fault file decides whether a reading is valid, so it is read even if the fault's alarm is excluded.
    const needed = [...sources.values()].flatMap(({ file, fault, companion }) => [file, fault, companion]);
    needed.push(...computedSources.flatMap(({ files }) => files));
    const names = [...new Set(needed.filter((file) => file !== undefined))];
    const indexes = new Map(names.map((file, index) => [file, index]));
    this.#inputs = state.inputs;
    this.#names = names;
    this.#integers = files.integers(names);
    this.#textFiles = [...textFiles];
    this.#slots = Array.from(sources, ([key, source]) => {
      const [faultIndex, companionIndex] = [indexes.get(source.fault ?? ''), indexes.get(source.companion ?? '')];
      return { key, source, index: indexes.get(source.file) ?? -1, faultIndex, companionIndex };
    });
    this.#computed = computedSources.map((source) => ({
      source,
      indexes: source.files.map((file) => names.indexOf(file)),
    }));
    this.#unconfirmed = this.#slots.filter(
      ({ key, source }) => !key.startsWith('setting/') && !source.derived && !state.inputs.isInUse(key),
    );
  }

  /** Fills in `readings`. Returns whether a unit was detected or an input's use changed, which the layout shows. */
  read(readings: Map<string, Value>): Promise<boolean> {
    const changed = this.#integers.read().then((raws) => this.#decode(raws, readings));
    if (this.#textFiles.length === 0) return changed;
    return changed.then((result) => this.#readTexts(readings).then(() => result));
  }

  close(): void {
    this.#integers.close();
  }

  #decode(raws: readonly number[], readings: Map<string, Value>): boolean {
    const foundUnit =
      this.voltageUnit && this.#names.some((file, index) => this.voltageUnit?.detectFrom(file, raws[index] ?? NaN));
    for (const { key, source, index, faultIndex, companionIndex } of this.#slots) {
      const companion = companionIndex === undefined ? NaN : (raws[companionIndex] ?? NaN);
      const isFaulty = faultIndex !== undefined && raws[faultIndex] === 1;
      readings.set(key, isFaulty ? null : source.decode(raws[index] ?? NaN, companion));
    }
    for (const { source, indexes } of this.#computed) {
      const values = source.decode(indexes.map((index) => raws[index] ?? NaN));
      source.keys.forEach((key, at) => readings.set(key, values[at] ?? null));
    }
    return (this.#unconfirmed.length > 0 && this.#recordInputUse(raws, readings)) || foundUnit === true;
  }

  async #readTexts(readings: Map<string, Value>): Promise<void> {
    const contents = await this.files.read(this.#textFiles.map(([, file]) => file));
    this.#textFiles.forEach(([key], index) => readings.set(key, plainText(contents[index]) || null));
  }

  /** Records which unconfirmed inputs gave a real value. Returns whether that changes the description. */
  #recordInputUse(raws: readonly number[], readings: ReadonlyMap<string, Value>): boolean {
    let changed = false;
    for (const { key, source, index } of this.#unconfirmed) {
      const raw = raws[index] ?? NaN;
      const reason = Number.isNaN(raw) ? undefined : source.whyUnused?.(raw);
      if (this.#inputs.record(key, reason ?? (readings.get(key) === null ? 'silent' : undefined))) changed = true;
    }
    this.#unconfirmed = this.#unconfirmed.filter(({ key }) => !this.#inputs.isInUse(key));
    return changed;
  }
}
