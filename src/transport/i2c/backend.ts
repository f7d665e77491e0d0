/** The SMBus transactions. `call` is the block process call, and `readBytes` a read with no count byte. */
export type Shape =
  'send' | 'readByte' | 'writeByte' | 'readWord' | 'writeWord' | 'readBlock' | 'writeBlock' | 'call' | 'readBytes';

/** What an adapter can do. `plain` is any I²C transfer; `pec` is checksums on its SMBus transactions. */
export type Ability = Shape | 'plain' | 'pec';

export interface Transaction {
  shape: Shape;
  command: number;
  /** What follows the command, without count or checksum. */
  data: readonly number[];
  /** Bytes expected back, without count or checksum. For a block, 0 means that it is not known. */
  length: number;
  pec: boolean;
}

export const smbusBlockLimit = 32;

const failures = {
  nack: 'no acknowledgement',
  checksum: 'bad checksum (PEC)',
  timeout: 'the bus timed out',
  busy: 'the bus is busy',
  count: 'impossible block length',
  unsupported: 'the I²C adapter cannot make this transfer',
};
export type Failure = keyof typeof failures;

/** One transaction failed. Any other error from a port means that the port is of no more use. */
export class I2cError extends Error {
  constructor(readonly failure: Failure) {
    super(failures[failure]);
  }
}

/** One address on one bus. */
export interface I2cPort {
  readonly abilities: ReadonlySet<Ability>;
  /** Writes `bytes`, then after a repeated start reads `length` bytes, if any. Needs `plain`. */
  transfer(bytes: readonly number[], length: number): Promise<Buffer>;
  /** Has the adapter frame a transaction. The reply comes without count or checksum. */
  smbus(transaction: Transaction): Promise<Buffer>;
  /** Does not wait for a transfer that is stuck. Whatever has not reached the wire yet never will. */
  close(): void;
}

/** The far end of the I²C wire: the system's adapters, or simulators. */
export interface I2cBackend {
  /** True while a thread is in a transfer, which may never end and which a normal exit would wait for. */
  readonly stuck: boolean;
  /** Sends nothing. Refuses an address that a kernel driver or another process holds. */
  open(bus: number, address: number): Promise<I2cPort>;
}

export const ownedByKernel =
  'a kernel driver owns this address, so the chip is left alone; read it with "driver: hwmon", or unbind that driver';

/** `0x58`. */
export function hexCode(code: number | bigint, digits = 2): string {
  return `0x${code.toString(16).padStart(digits, '0')}`;
}
