import type Koffi from 'koffi';
import { require } from '../../util/require.js';

export class ErrnoError extends Error {
  constructor(readonly errno: number) {
    super(`system error ${errno}`);
  }
}

export interface Message {
  addr: number;
  flags: number;
  len: number;
  buf: Buffer;
}

export interface SmbusArguments {
  read_write: number;
  command: number;
  size: number;
  data: Buffer;
}

const request = { slave: 0x0703, functions: 0x0705, transfer: 0x0707, pec: 0x0708, smbus: 0x0720 };

/** Loads the ioctls of Linux's i2c-dev. Those that use the bus run on another thread; the rest return at once. */
export function loadIoctls() {
  const koffi = require('koffi') as typeof Koffi;
  const libc = koffi.load(null);
  // Declared once for each kind of argument, since a variadic function cannot be called asynchronously.
  const declare = (argument: string | ReturnType<typeof koffi.pointer> | ReturnType<typeof koffi.out>) =>
    libc.func('ioctl', 'int', ['int', 'unsigned long', argument]);
  type Ioctl = ReturnType<typeof declare>;

  const message = koffi.struct({ addr: 'uint16_t', flags: 'uint16_t', len: 'uint16_t', buf: 'void *' });
  const withNumber = declare('unsigned long');
  const withResult = declare(koffi.out(koffi.pointer('unsigned long')));
  const withMessages = declare(koffi.pointer(koffi.struct({ msgs: koffi.pointer(message), nmsgs: 'uint32_t' })));
  const withSmbus = declare(
    koffi.pointer(koffi.struct({ read_write: 'uint8_t', command: 'uint8_t', size: 'uint32_t', data: 'void *' })),
  );

  function callSync(ioctl: Ioctl, ...args: unknown[]): void {
    if (ioctl(...args) === -1) throw new ErrnoError(koffi.errno());
  }
  function callAsync(ioctl: Ioctl, ...args: unknown[]): Promise<number> {
    return new Promise((resolve, reject) => {
      ioctl.async(...args, (error: Error | null, result: number) => {
        const errno = koffi.errno();
        if (error || result < 0) reject(error ?? new ErrnoError(errno));
        else resolve(result);
      });
    });
  }

  return {
    claim: (fd: number, address: number) => callSync(withNumber, fd, request.slave, address),
    setPec: (fd: number, on: boolean) => callSync(withNumber, fd, request.pec, Number(on)),
    functions(fd: number): number {
      const mask = [0];
      callSync(withResult, fd, request.functions, mask);
      return Number(mask[0]);
    },
    /** Resolves to the number of messages that were sent. */
    transfer: (fd: number, msgs: Message[]) =>
      callAsync(withMessages, fd, request.transfer, { msgs, nmsgs: msgs.length }),
    smbus: (fd: number, args: SmbusArguments) => callAsync(withSmbus, fd, request.smbus, args),
  };
}

export type Ioctls = ReturnType<typeof loadIoctls>;
