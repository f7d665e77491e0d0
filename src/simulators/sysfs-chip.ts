import { SimulatedFile, type FileTree } from './sysfs-tree.js';

export type FileContents = Record<string, string | number>;

export interface ChipSpec {
  /** The parent device's path below `devices/`, such as `platform/coretemp.0`. */
  device: string;
  /** The files by name, including the file `name`. Names that begin with `device/` belong to the parent device. */
  files: FileContents;
  writable?: RegExp;
  /** All files are on the parent device, as with old drivers. */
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
    private readonly tree: FileTree,
    private readonly spec: ChipSpec,
  ) {
    this.#device = `devices/${spec.device}`;
    for (const [name, content] of Object.entries(spec.files)) {
      const file = new SimulatedFile(String(content), spec.writable?.test(name) ? 0o644 : 0o444);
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
    const hwmonFolder = `${this.#device}/hwmon/${this.entry}`;
    this.tree.put(`${hwmonFolder}/device`, this.#device);
    for (const [name, file] of this.files) {
      const onParent = this.spec.legacy || name.startsWith('device/');
      this.tree.put(onParent ? `${this.#device}/${name.replace(/^device\//, '')}` : `${hwmonFolder}/${name}`, file);
    }
    this.tree.put(`class/hwmon/${this.entry}`, hwmonFolder);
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

  set(contents: FileContents): void {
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

  /** Makes a file silently round and clamp what is written, as drivers do with limits. */
  clamp(name: string, min: number, max: number, step = 1): void {
    this.file(name).accept = (value) => Math.min(Math.max(Math.round(value / step) * step, min), max);
  }
}
