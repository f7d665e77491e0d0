import { SimulatedFile, type Tree } from './sysfs-tree.js';

export type Contents = Record<string, string | number>;

export interface ChipPlan {
  /** The parent device's path below `devices/`, such as `platform/coretemp.0`. */
  device: string;
  /** By name, `name` among them. Those that begin with `device/` are the parent's. */
  files: Contents;
  writable?: RegExp;
  /** Its files are all on the parent device. */
  legacy?: boolean;
}

/** A hwmon chip. Its files keep their contents and their faults while it is unplugged. */
export class SimulatedChip {
  /** `hwmonN`, while it is plugged in. */
  entry: string | undefined;
  /** Called for each read and write that reaches a file, even one that fails. */
  onRead: ((file: string) => void) | undefined;
  onWrite: ((file: string, text: string) => void) | undefined;
  readonly files = new Map<string, SimulatedFile>();
  readonly #device: string;

  constructor(
    private readonly tree: Tree,
    private readonly plan: ChipPlan,
  ) {
    this.#device = `devices/${plan.device}`;
    for (const [name, content] of Object.entries(plan.files)) {
      const file = new SimulatedFile(String(content), plan.writable?.test(name) ? 0o644 : 0o444);
      file.onRead = () => this.onRead?.(name);
      file.onWrite = (text) => this.onWrite?.(name, text);
      this.files.set(name, file);
    }
  }

  /** Registers the chip as `hwmon<number>`; by default under the lowest free number, as the kernel does. */
  plug(number?: number): this {
    this.unplug();
    const used = new Set(this.tree.list('class/hwmon'));
    let free = 0;
    while (used.has(`hwmon${free}`)) free++;
    this.entry = `hwmon${number ?? free}`;
    const own = `${this.#device}/hwmon/${this.entry}`;
    this.tree.put(`${own}/device`, this.#device);
    for (const [name, file] of this.files) {
      const onParent = this.plan.legacy || name.startsWith('device/');
      this.tree.put(onParent ? `${this.#device}/${name.replace(/^device\//, '')}` : `${own}/${name}`, file);
    }
    this.tree.put(`class/hwmon/${this.entry}`, own);
    return this;
  }

  /** Takes the hwmon folder away. The parent device stays. */
  unplug(): void {
    if (!this.entry) return;
    this.tree.remove(`class/hwmon/${this.entry}`);
    this.tree.remove(`${this.#device}/hwmon/${this.entry}`);
    this.entry = undefined;
  }

  file(name: string): SimulatedFile {
    const file = this.files.get(name);
    if (!file) throw new Error(`the simulated chip has no file ${name}`);
    return file;
  }

  get(name: string): string {
    return this.file(name).text;
  }

  set(contents: Contents): void {
    for (const [name, content] of Object.entries(contents)) this.file(name).text = String(content);
  }

  /** Makes a file's reads and writes fail with an errno such as `EIO`, or work again. */
  fail(name: string, code: string | undefined): void {
    this.file(name).error = code;
  }

  slow(name: string, ms: number): void {
    this.file(name).delayMs = ms;
  }

  /** Makes a file's reads and writes hang until the returned function is called. */
  hang(name: string): () => void {
    const file = this.file(name);
    let release: () => void;
    const blocked = (file.blocked = new Promise<void>((resolve) => (release = resolve)));
    return () => {
      if (file.blocked === blocked) file.blocked = undefined;
      release();
    };
  }

  /** Makes a file round and clamp what is written, without a word, as drivers do with limits. */
  clamp(name: string, min: number, max: number, step = 1): void {
    this.file(name).accept = (value) => Math.min(Math.max(Math.round(value / step) * step, min), max);
  }
}
