import type { Value } from '../../../model/channel.js';
import type { InputHistory } from '../../../model/input-history.js';
import type { ChipFiles, IntegerFiles } from '../../../transport/sysfs/backend.js';
import type { ChipMemory } from './memory.js';
import type { Outline, Source } from '../describe/outline.js';
import { hasUnit } from '../sensors/types.js';
import { plainText } from '../../../util/text.js';

interface Slot {
  key: string;
  source: Source;
  /** Where its file, and the others that it needs, stand among those read. */
  at: number;
  faultAt: number | undefined;
  besideAt: number | undefined;
}

/** Reads the files that an outline wants at every poll, each once. */
export class Poller {
  readonly #integers: IntegerFiles;
  readonly #names: string[];
  readonly #slots: Slot[];
  readonly #texts: [key: string, file: string][];
  readonly #inputs: InputHistory;
  /** Those that have yet to show that something is connected. */
  #doubted: Slot[];

  constructor(
    private readonly files: ChipFiles,
    private readonly memory: ChipMemory,
    { sources, texts, facts }: Pick<Outline, 'sources' | 'texts' | 'facts'>,
    private readonly doubtfulVolts: boolean,
  ) {
    // A fault is part of its reading, even where its own alarm is excluded.
    const needed = [...sources.values()].flatMap(({ file, fault, beside }) => [file, fault, beside]);
    const names = [...new Set(needed.filter((file) => file !== undefined))];
    const places = new Map(names.map((file, at) => [file, at]));
    this.#inputs = facts.inputs;
    this.#names = names;
    this.#integers = files.integers(names);
    this.#texts = [...texts];
    this.#slots = Array.from(sources, ([key, source]) => {
      const [faultAt, besideAt] = [places.get(source.fault ?? ''), places.get(source.beside ?? '')];
      return { key, source, at: places.get(source.file) ?? -1, faultAt, besideAt };
    });
    this.#doubted = this.#slots.filter(
      ({ key, source }) => !key.startsWith('setting/') && !source.derived && !facts.inputs.isInUse(key),
    );
  }

  /** Fills in `readings`. Returns whether it learnt what the description shows: a unit, or that an input is connected. */
  read(readings: Map<string, Value>): Promise<boolean> {
    const learnt = this.#integers.read().then((raws) => this.#take(raws, readings));
    return this.#texts.length > 0 ? learnt.then((result) => this.#readTexts(readings).then(() => result)) : learnt;
  }

  close(): void {
    this.#integers.close();
  }

  #take(raws: readonly number[], readings: Map<string, Value>): boolean {
    const foundUnit = this.doubtfulVolts && this.#findVoltUnit(raws);
    for (const { key, source, at, faultAt, besideAt } of this.#slots) {
      const beside = besideAt === undefined ? NaN : (raws[besideAt] ?? NaN);
      readings.set(key, faultAt !== undefined && raws[faultAt] === 1 ? null : source.decode(raws[at] ?? NaN, beside));
    }
    return (this.#doubted.length > 0 && this.#learn(raws, readings)) || foundUnit;
  }

  async #readTexts(readings: Map<string, Value>): Promise<void> {
    const contents = await this.files.read(this.#texts.map(([, file]) => file));
    this.#texts.forEach(([key], at) => readings.set(key, plainText(contents[at]) || null));
  }

  #findVoltUnit(raws: readonly number[]): boolean {
    const { volts } = this.memory;
    return !hasUnit(volts) && this.#names.some((file, at) => volts.note(file, raws[at] ?? NaN));
  }

  #learn(raws: readonly number[], readings: ReadonlyMap<string, Value>): boolean {
    let changed = false;
    for (const { key, source, at } of this.#doubted) {
      const raw = raws[at] ?? NaN;
      const reason = Number.isNaN(raw) ? undefined : source.whyUnused?.(raw);
      if (this.#inputs.record(key, reason ?? (readings.get(key) === null ? 'silent' : undefined))) changed = true;
    }
    this.#doubted = this.#doubted.filter(({ key }) => !this.#inputs.isInUse(key));
    return changed;
  }
}
