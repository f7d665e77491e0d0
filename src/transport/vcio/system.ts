import { accessSync, closeSync, constants, openSync } from 'node:fs';
import { getSystemErrorName } from 'node:util';
import type Koffi from 'koffi';
import { advice } from '../../util/advice.js';
import { codeOf } from '../../util/errors.js';
import { require } from '../../util/require.js';
import { howToGrant } from '../access.js';
import type { VcioBackend, VcioCommand } from './backend.js';
import { decodeMessage, encodeMessage } from './message.js';
import { vcioNodes } from './nodes.js';

type Ioctl = (fd: number, message: Buffer) => Promise<void>;

/** Declares the one ioctl of Raspberry Pi's `vcio`. It runs on another thread, because the firmware can hang. */
function declareIoctl(): Ioctl {
  const koffi = require('koffi') as typeof Koffi;
  const ioctl = koffi.load(null).func('ioctl', 'int', ['int', 'unsigned long', 'void *']);
  // The number holds the size of a pointer, so it differs in a 32-bit process.
  const request = 0xc000_6400 + (koffi.sizeof('void *') << 16);
  return (fd, message) =>
    new Promise((resolve, reject) => {
      ioctl.async(fd, request, message, (error: Error | null, result: number) => {
        const errno = koffi.errno();
        if (!error && result >= 0) return resolve();
        const why = error?.message ?? getSystemErrorName(-errno);
        reject(new Error(`the call to the firmware failed (${why}); the kernel's log may say why`));
      });
    });
}

/** The first node that may be opened, or else why there is none. */
function findNode(): { path: string } | { problem: string } {
  let refused: string | undefined;
  for (const path of vcioNodes.map((name) => `/dev/${name}`)) {
    try {
      accessSync(path, constants.R_OK);
      return { path };
    } catch (error) {
      if (codeOf(error) !== 'ENOENT') refused ??= path;
    }
  }
  const cause = refused ? `no permission to open ${refused}` : "the firmware's device node is missing from /dev";
  const inContainer = 'pass the node to the container, as docs/devices/raspberry-pi.md shows';
  const fix = advice({
    usual: refused ? `${howToGrant('rpi')}, or ${inContainer}` : inContainer,
    addon: 'update Home Assistant OS, since the add-on needs a kernel with /dev/vcio_gencmd',
  });
  return { problem: `${cause}; for a Pi's watts and throttling, ${fix}` };
}

class SystemVcio implements VcioBackend {
  stuck = false;
  #ioctl: Ioctl | undefined;

  whyUnavailable(): Promise<string | undefined> {
    const node = findNode();
    return Promise.resolve('problem' in node ? node.problem : undefined);
  }

  /** The node is open only during a call, so no descriptor can be closed under a call that hangs. */
  async call(command: VcioCommand): Promise<string> {
    const message = encodeMessage(command);
    const node = findNode();
    if ('problem' in node) throw new Error(node.problem);
    this.#ioctl ??= declareIoctl();
    const fd = openSync(node.path, 'r');
    this.stuck = true;
    try {
      await this.#ioctl(fd, message);
    } finally {
      this.stuck = false;
      closeSync(fd);
    }
    return decodeMessage(message);
  }
}

export const systemVcio: VcioBackend = new SystemVcio();
