import { ulinear11 } from '../../../codecs/linear11.js';
import type { PageQuantity } from '../features/readings.js';
import {
  isMainsFrequency,
  mainsFrequency,
  minMainsVolts,
  perPhase,
  quantities,
  type Quantity,
} from '../standard/quantities.js';
import type { PagedBus } from '../wire/paged-bus.js';
import { readPlausibly } from '../wire/verified-reads.js';
import type { Prober } from './prober.js';

const { vin, iin, vout, iout, frequency } = quantities;

/** Noise alone keeps two series of the same reading from overlapping for this many rounds once in 460 times. */
const rounds = 6;

/** Detects two habits of mains supplies: READ_FREQUENCY that gives the mains frequency, and a page for each phase. */
export class MainsDetection {
  constructor(
    private readonly bus: PagedBus,
    private readonly prober: Prober,
    private readonly firstPage: number,
  ) {}

  /** Returns the corrected readings. `probedPages` are the later pages whose readings were probed, not listed. */
  async refine(found: readonly PageQuantity[], probedPages: readonly number[]): Promise<readonly PageQuantity[]> {
    const has = (quantity: Quantity, page = this.firstPage): boolean =>
      found.some((reading) => reading.page === page && reading.quantity.code === quantity.code);
    if (!has(vin) || (probedPages.length === 0 && !has(frequency))) return found;
    const volts = await this.#readValue(this.firstPage, vin);
    let refined = found;

    if (has(frequency) && isMainsFrequency(await this.#readValue(this.firstPage, frequency), volts)) {
      refined = refined.filter(({ quantity }) => quantity.code !== frequency.code);
      refined = [...refined, { page: this.firstPage, quantity: mainsFrequency }];
    }
    const inputs = [vin, iin].filter((quantity) => has(quantity));
    for (const page of probedPages) {
      const phaseInputs = await this.#distinctInputs(page, inputs);
      if (phaseInputs.length === 0) continue;
      const hasOutput = [vout, iout].every((quantity) => has(quantity) && has(quantity, page));
      // The page is a phase of the mains, and its other readings only repeat those of the first page.
      if (volts >= minMainsVolts && hasOutput && (await this.#sharesOutput(page))) {
        refined = refined.filter((reading) => reading.page !== page);
      }
      refined = [...refined, ...phaseInputs.map((quantity) => ({ page, quantity: perPhase(quantity) }))];
    }
    return refined;
  }

  /** The input readings that a page has, or none if they all repeat the first page's values. */
  async #distinctInputs(page: number, inputs: readonly Quantity[]): Promise<Quantity[]> {
    const present: Quantity[] = [];
    await this.prober.onPage(page, async () => {
      for (const quantity of inputs) if ((await this.prober.word(quantity.code)) !== null) present.push(quantity);
    });
    for (const quantity of present) if (await this.#differs(page, quantity)) return present;
    return [];
  }

  async #sharesOutput(page: number): Promise<boolean> {
    // Two separate rails also read the same while both are off.
    if (!((await this.#readValue(page, vout)) > 0)) return false;
    return !(await this.#differs(page, vout)) && !(await this.#differs(page, iout));
  }

  /** Reads both pages in turn. They differ if their ranges of values never overlap. An input of zero may be filler. */
  async #differs(page: number, quantity: Quantity): Promise<boolean> {
    const [first, other]: [number[], number[]] = [[], []];
    for (let round = 0; round < rounds; round++) {
      first.push(await this.#readValue(this.firstPage, quantity));
      other.push(await this.#readValue(page, quantity));
      const isDisjoint = Math.max(...first) < Math.min(...other) || Math.max(...other) < Math.min(...first);
      if (!isDisjoint || (quantity.side === 'input' && other.includes(0))) return false;
    }
    return true;
  }

  /** Reads a LINEAR11 number, or NaN. An output voltage is left as its raw word, which is enough for comparing. */
  async #readValue(page: number, quantity: Quantity): Promise<number> {
    const read = async (): Promise<number | null> => {
      const word = await this.bus.word(quantity.code);
      return word === null || quantity === vout ? word : ulinear11.decode(word);
    };
    return (await this.bus.read(page, () => readPlausibly(read, null))) ?? NaN;
  }
}
