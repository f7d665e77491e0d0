import type { ChipFiles, FileFailure } from '../../../transport/sysfs/backend.js';
import { integerOf } from '../../../transport/sysfs/integer.js';
import { advice, packageOnly } from '../../../util/advice.js';
import { sleep } from '../../../util/time.js';

const readBackEveryMs = 200;

const accessFixes: Record<string, string> = {
  EACCES:
    'run the bridge as root, or give its user write access to the file (for fans: sudo hwmon2mqtt setup --grant fans)',
  EROFS: 'sysfs is mounted read-only, as in a container or under ProtectKernelTunables',
  EPERM: 'its driver forbids it; some need a module option, such as fan_control=1 for thinkpad_acpi',
};
const causes: Record<string, string> = {
  EINVAL: 'the chip does not take this value',
  EBUSY: 'the chip is busy, or in a mode that does not allow it',
};

export function writeErrorMessage(file: string, { code }: FileFailure): string {
  const usual = accessFixes[code];
  const hint = usual ? advice({ usual, addon: packageOnly }) : causes[code];
  return `cannot write ${file} (${code})${hint ? `; ${hint}` : ''}`;
}

export interface Confirmation {
  /** Whether what is read back shows that the write took effect. */
  accepts(raw: number): boolean;
  /** How long it may take to show. By default it must show at once. */
  withinMs?: number;
}

/** Reads and writes a chip's integer files outside the regular poll, with error messages that are fit for users. */
export class Registers {
  constructor(private readonly files: ChipFiles) {}

  /** NaN if the file gives no integer. */
  async tryRead(file: string): Promise<number> {
    return integerOf((await this.files.read([file]))[0]);
  }

  /** Like `tryRead`, for several files in one call. An undefined file gives NaN too. */
  async tryReadAll(files: readonly (string | undefined)[]): Promise<number[]> {
    const named = files.filter((file) => file !== undefined);
    const contents = named.length > 0 ? await this.files.read(named) : [];
    return files.map((file) => (file === undefined ? NaN : integerOf(contents[named.indexOf(file)])));
  }

  async read(file: string): Promise<number> {
    const [content] = await this.files.read([file]);
    const raw = integerOf(content);
    if (!Number.isNaN(raw)) return raw;
    throw new Error(`cannot read ${file} (${typeof content === 'object' ? content.code : 'it holds no integer'})`);
  }

  /** Throws if the write fails, unless the error is among `ignoredCodes`. */
  async write(file: string, raw: number, ignoredCodes: readonly string[] = []): Promise<void> {
    // Old drivers take anything but a decimal integer as 0.
    if (!Number.isSafeInteger(raw)) throw new Error(`${raw} is no value for ${file}`);
    const failure = await this.files.write(file, `${raw}\n`);
    if (failure && !ignoredCodes.includes(failure.code)) throw new Error(writeErrorMessage(file, failure));
  }

  /** Writes a value and returns what is read back. Throws if `confirmation` does not accept that. */
  async writeChecked(file: string, raw: number, confirmation?: Confirmation): Promise<number> {
    await this.write(file, raw);
    const deadline = performance.now() + (confirmation?.withinMs ?? 0);
    for (;;) {
      const isLastRead = performance.now() >= deadline;
      const actual = await this.read(file);
      if (confirmation?.accepts(actual) ?? true) return actual;
      if (isLastRead) throw new Error(`the chip did not take it: ${file} reads ${actual} after ${raw} was written`);
      await sleep(readBackEveryMs);
    }
  }
}
