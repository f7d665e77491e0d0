import type { ChipFiles, FileFailure } from '../../../transport/sysfs/backend.js';
import { isTransient } from '../poll/chip-history.js';

const attempts = 5;

/**
 * Reads files that ids and topics are made from, such as labels and serial numbers. Going on without one would publish
 * the chip under other names, so a failed read is retried, and the call rejects if the chip is still busy after that.
 */
export async function readIdentifiers(files: ChipFiles, names: readonly string[]): Promise<(string | FileFailure)[]> {
  const contents = new Map<string, string | FileFailure>();
  let missing = names;
  for (let attempt = 0; attempt < attempts && missing.length > 0; attempt++) {
    const read = await files.read(missing);
    missing.forEach((name, index) => contents.set(name, read[index] ?? ''));
    missing = missing.filter((_, index) => typeof read[index] === 'object' && read[index].code !== 'ENOENT');
  }
  for (const [name, content] of contents) {
    if (typeof content === 'object' && isTransient(content))
      throw new Error(`${name} does not answer (${content.code})`);
  }
  return names.map((name) => contents.get(name) ?? '');
}
