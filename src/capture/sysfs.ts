import { join } from 'node:path/posix';
import type { ChipFiles, FileFailure, SysfsBackend } from '../transport/sysfs/backend.js';
import { integerOf } from '../transport/sysfs/integer.js';
import { messageOf } from '../util/errors.js';
import type { Serials } from './serials.js';
import { Replies, type Tap } from './tap.js';

/** What one read of a file gave. An `error` failed the whole call, as when a chip hangs. */
type Content = string | FileFailure | { error: string };

/** Each table is keyed by path. A path that is missing did not exist, or was not accessed. */
interface Recording {
  folders: Record<string, string[]>;
  links: Record<string, string>;
  stats: Record<string, { inode: number; mode: number }>;
  barriers: Record<string, FileFailure>;
  files: Record<string, Content[]>;
}

const serialFile = /(serial[^/]*|vpd_pg8[03]|wwid|uuid|eui|nguid|unique_id)$/;
/** A serial number in a `uevent`, a Bluetooth or network address, and a 1-Wire sensor's id. */
const embeddedSerial =
  /(?<=(?:HID_UNIQ|SERIAL_NUMBER)=).+|(?:[0-9a-f]{2}:){5}[0-9a-f]{2}|(?<=\b[0-9a-f]{2}-)[0-9a-f]{12}\b/gi;
/** A HID device's battery is named after the device's serial number, or else its place: `0003:05AC:0267.0003`. */
const batterySerial = /(?<=\bhid-)[^/:]+(?=-battery)/g;

function findSerials({ folders, links, files }: Recording, serials: Serials): void {
  const texts = [...Object.values(folders).flat(), ...Object.values(links)];
  const found: string[] = [];
  for (const [path, contents] of Object.entries(files)) {
    const strings = contents.filter((content) => typeof content === 'string');
    texts.push(path, ...strings);
    // A SCSI page starts with four bytes of header.
    if (serialFile.test(path)) found.push(...strings.map((text) => text.slice(path.includes('vpd_') ? 4 : 0)));
  }
  for (const text of texts) found.push(...(text.match(embeddedSerial) ?? []), ...(text.match(batterySerial) ?? []));
  // Words such as "Unknown" are filler. Masked, they would look like real serial numbers.
  for (const serial of found) if (/[1-9]/.test(serial)) serials.add(serial.replaceAll('\0', ''));
}

function recordChip(chip: ChipFiles, folder: string, files: Replies<Content>): ChipFiles {
  async function record<T>(names: readonly string[], read: Promise<T>, contents: (result: T) => Content[]): Promise<T> {
    const store = (all: Content[]) => all.forEach((content, at) => files.add(join(folder, names[at] ?? ''), content));
    const result = await read.catch((error) => {
      store(names.map(() => ({ error: messageOf(error) })));
      throw error;
    });
    store(contents(result));
    return result;
  }
  const asText = (number: number): Content => (Number.isNaN(number) ? { code: 'EIO' } : `${BigInt(number)}\n`);
  return {
    read: (names) => record(names, chip.read(names), (contents) => contents),
    write: (file, text) => chip.write(file, text),
    integers(names) {
      const integers = chip.integers(names);
      return {
        read: () => record(names, integers.read(), (numbers) => numbers.map(asText)),
        close: () => integers.close(),
      };
    },
  };
}

function replayChip(folder: string, files: Replies<Content>): ChipFiles {
  const contentOf = (name: string): string | FileFailure => {
    const content = files.next(join(folder, name)) ?? { code: 'ENOENT' };
    if (typeof content === 'object' && 'error' in content) throw new Error(content.error);
    return content;
  };
  const read = (names: readonly string[]) => Promise.resolve().then(() => names.map(contentOf));
  return {
    read,
    write: () => Promise.resolve({ code: 'EROFS' }),
    integers: (names) => ({ read: async () => (await read(names)).map(integerOf), close() {} }),
  };
}

export const sysfsTap: Tap<SysfsBackend, Recording> = {
  record(sysfs, serials) {
    const tree: Recording = { folders: {}, links: {}, stats: {}, barriers: {}, files: {} };
    const files = new Replies<Content>();
    const remember = <T, Found extends T | undefined>(table: Record<string, T>, path: string, found: Found): Found => {
      if (found !== undefined) table[path] ??= structuredClone(found);
      return found;
    };
    const backend: SysfsBackend = {
      get stuck() {
        return sysfs.stuck;
      },
      list: (folder) => remember(tree.folders, folder, sysfs.list(folder)),
      resolve: (path) => remember(tree.links, path, sysfs.resolve(path)),
      stat: (path) => remember(tree.stats, path, sysfs.stat(path)),
      writeAccessError: (path) => remember(tree.barriers, path, sysfs.writeAccessError(path)),
      peek(path) {
        const text = sysfs.peek(path);
        if (text !== undefined) files.add(join(path), text);
        return text;
      },
      readError(path) {
        const failure = sysfs.readError(path);
        if (failure) files.add(join(path), failure);
        return failure;
      },
      chip: (folder, inode, timeoutMs) => recordChip(sysfs.chip(folder, inode, timeoutMs), folder, files),
      warmUp: () => sysfs.warmUp?.(),
      close: () => sysfs.close(),
    };
    function finish(): Recording | undefined {
      tree.files = files.all();
      findSerials(tree, serials);
      return Object.keys(tree.files).length > 0 ? tree : undefined;
    }
    return { backend, finish };
  },

  replay({ folders, links, stats, barriers, files: recorded }) {
    const files = new Replies(Object.entries(recorded));
    return {
      stuck: false,
      list: (folder) => [...(folders[folder] ?? [])],
      resolve: (path) => links[path],
      stat: (path) => stats[path],
      writeAccessError: (path) => barriers[path],
      readError(path) {
        const content = files.next(join(path));
        return typeof content === 'object' && 'code' in content ? content : undefined;
      },
      peek(path) {
        const content = files.next(join(path));
        return typeof content === 'string' ? content : undefined;
      },
      chip: (folder) => replayChip(folder, files),
      close() {},
    };
  },
};
