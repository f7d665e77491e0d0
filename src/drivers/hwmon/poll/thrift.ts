import type { Value } from '../../../model/channel.js';
import type { ChipFiles } from '../../../transport/sysfs/backend.js';
import type { Outline } from '../describe/outline.js';
import type { ChipMemory } from './memory.js';
import { Poller } from './poller.js';

const restEveryMs = 115_000;
/** Degrees. A drive that moves this much is at work, and one this warm is no longer idle. */
const stirring = 2;
const warm = 60;

/**
 * Polls a chip on which each read is a command to the device. One temperature leads, and is read at every poll. The
 * other files are read every two minutes while that stays cool and steady and no alarm is on, and else with it.
 */
export class ThriftyPoller {
  readonly #lead: Poller;
  readonly #rest: Poller;
  readonly #leadKey: string;
  #restRead = { at: -Infinity, degrees: NaN };

  constructor(files: ChipFiles, memory: ChipMemory, { sources, texts, facts }: Outline, leadFile: string) {
    const lead = new Map([...sources].filter(([, { file }]) => file === leadFile));
    const rest = new Map([...sources].filter(([key]) => !lead.has(key)));
    this.#lead = new Poller(files, memory, { sources: lead, texts, facts }, false);
    this.#rest = new Poller(files, memory, { sources: rest, texts: new Map(), facts }, false);
    this.#leadKey = [...lead.keys()].join();
  }

  async read(readings: Map<string, Value>): Promise<boolean> {
    const learnt = await this.#lead.read(readings);
    const degrees = Number(readings.get(this.#leadKey) ?? NaN);
    const isQuiet =
      degrees < warm && Math.abs(degrees - this.#restRead.degrees) < stirring && ![...readings.values()].includes(true);
    if (isQuiet && performance.now() < this.#restRead.at + restEveryMs) return learnt;
    this.#restRead = { at: performance.now(), degrees };
    return (await this.#rest.read(readings)) || learnt;
  }

  close(): void {
    this.#lead.close();
    this.#rest.close();
  }
}
