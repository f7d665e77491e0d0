import type { Value } from '../../../model/channel.js';
import type { ChipFiles } from '../../../transport/sysfs/backend.js';
import type { ChipLayout } from '../describe/chip-layout.js';
import { Poller } from './poller.js';

const othersEveryMs = 115_000;
/** A drive whose temperature changes by `activeDeltaC` or reaches `warmC` is not idle. */
const activeDeltaC = 2;
const warmC = 60;

/**
 * Polls a chip on which each read is a command to the device. The main temperature is read at every poll, and the other
 * files every two minutes, or at every poll while that temperature is high or changing or an alarm is on.
 */
export class SparsePoller {
  readonly #main: Poller;
  readonly #others: Poller;
  readonly #mainKey: string;
  #othersRead = { time: -Infinity, degrees: NaN };

  constructor(files: ChipFiles, { sources, textFiles, state }: ChipLayout, mainFile: string) {
    const main = new Map([...sources].filter(([, { file }]) => file === mainFile));
    const others = new Map([...sources].filter(([key]) => !main.has(key)));
    this.#main = new Poller(files, { sources: main, textFiles, state });
    this.#others = new Poller(files, { sources: others, textFiles: new Map(), state });
    this.#mainKey = [...main.keys()].join();
  }

  async read(readings: Map<string, Value>): Promise<boolean> {
    const changed = await this.#main.read(readings);
    const degrees = Number(readings.get(this.#mainKey) ?? NaN);
    const isIdle =
      degrees < warmC &&
      Math.abs(degrees - this.#othersRead.degrees) < activeDeltaC &&
      ![...readings.values()].includes(true);
    if (isIdle && performance.now() < this.#othersRead.time + othersEveryMs) return changed;
    this.#othersRead = { time: performance.now(), degrees };
    return (await this.#others.read(readings)) || changed;
  }

  close(): void {
    this.#main.close();
    this.#others.close();
  }
}
