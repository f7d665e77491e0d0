import { SimulatedFile, type FileTree } from '../sysfs-tree.js';

/** The ranges of real counters, in microjoules. */
export const ranges = { intel: 262_143_328_850, serverMemory: 65_712_999_613, amd: 65_532_610_987 };

/** A powercap zone, whose counter rises with the clock. */
export class RaplZone {
  readonly counter = new SimulatedFile('0', 0o440);
  /** The true energy drawn, regardless of the counter's wraps and resets. */
  #joules = 0;
  #microjoules = 0;
  #watts: number;
  #updatedAt = performance.now();

  /** `entry` is its name in the class folder, such as `intel-rapl:0:1`. */
  constructor(
    private readonly tree: FileTree,
    private readonly entry: string,
    private readonly spec: { name: string; watts: number; range?: number; files?: Record<string, string | number> },
  ) {
    this.#watts = spec.watts;
    this.counter.onRead = () => this.#advance();
    this.plug();
  }

  get joules(): number {
    this.#advance();
    return this.#joules;
  }

  set watts(watts: number) {
    this.#advance();
    this.#watts = watts;
  }

  /** Puts the counter at a value, as a reset does. */
  jump(microjoules: number): void {
    this.#advance();
    this.#microjoules = microjoules;
  }

  plug(): void {
    const { name, range = ranges.intel, files } = this.spec;
    const contents = { name, enabled: 0, max_energy_range_uj: range, ...files };
    for (const [file, content] of Object.entries(contents))
      this.tree.put(`${this.#folder}/${file}`, new SimulatedFile(String(content), 0o444));
    this.tree.put(`${this.#folder}/energy_uj`, this.counter);
    this.tree.put(`class/powercap/${this.entry}`, this.#folder);
  }

  unplug(): void {
    this.tree.remove(`class/powercap/${this.entry}`);
    this.tree.remove(this.#folder);
  }

  get #folder(): string {
    const levels = this.entry.split(':').map((_, at, parts) => parts.slice(0, at + 1).join(':'));
    return `devices/virtual/powercap/${levels.join('/')}`;
  }

  #advance(): void {
    const now = performance.now();
    const joules = (this.#watts * (now - this.#updatedAt)) / 1000;
    this.#updatedAt = now;
    this.#joules += joules;
    this.#microjoules = (this.#microjoules + joules * 1e6) % (this.spec.range || ranges.intel);
    this.counter.text = String(Math.floor(this.#microjoules));
  }
}

/** The files of an Intel zone's first limit. */
export function longTermLimit(watts: number, ratedWatts = 0): Record<string, string | number> {
  return {
    constraint_0_name: 'long_term',
    constraint_0_power_limit_uw: watts * 1e6,
    constraint_0_max_power_uw: ratedWatts * 1e6,
  };
}

/** An Intel desktop CPU, which also shows its package through mmio. */
export function addIntelRapl(tree: FileTree) {
  const zone = (entry: string, name: string, watts: number, limit = 0, rated = 0): RaplZone =>
    new RaplZone(tree, entry, { name, watts, files: longTermLimit(limit, rated) });
  return {
    package: zone('intel-rapl:0', 'package-0', 20, 65, 65),
    core: zone('intel-rapl:0:0', 'core', 12),
    uncore: zone('intel-rapl:0:1', 'uncore', 0.5),
    dram: zone('intel-rapl:0:2', 'dram', 2),
    mmio: zone('intel-rapl-mmio:0', 'package-0', 20, 45, 65),
  };
}
