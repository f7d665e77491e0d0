/** The SMBus transactions. `call` is the block process call, and `readBytes` a read with no count byte. */
export type TransactionType =
  'send' | 'readByte' | 'writeByte' | 'readWord' | 'writeWord' | 'readBlock' | 'writeBlock' | 'call' | 'readBytes';

/** What an adapter can do. `plain` is any I²C transfer; `pec` is checksums on its SMBus transactions. */
export type Ability = TransactionType | 'plain' | 'pec';

export interface Transaction {
  type: TransactionType;
  command: number;
  /** What follows the command, without count or checksum. */
  data: readonly number[];
  /** Bytes expected back, without count or checksum. For a block, 0 means that it is not known. */
  length: number;
  pec: boolean;
}

export const maxSmbusBlockLength = 32;

const failures = {
  nack: 'no acknowledgement',
  checksum: 'bad checksum (PEC)',
  timeout: 'the bus timed out',
  busy: 'the bus is busy',
  count: 'impossible block length',
  unsupported: 'the I²C adapter cannot make this transfer',
};
export type I2cFailure = keyof typeof failures;

/** One transaction failed. Any other error from a port means that the port can no longer be used. */
export class I2cError extends Error {
  constructor(readonly failure: I2cFailure) {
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
  /** Closes without waiting for a stuck transfer. Transfers that are still queued are never sent. */
  close(): void;
}

/** Opens I²C ports, on the system's adapters or on simulators. */
export interface I2cBackend {
  /** True while a thread is in a transfer, which may never end and which a normal exit would wait for. */
  readonly stuck: boolean;
  /** Sends nothing. Refuses an address that a kernel driver or another process holds. */
  open(bus: number, address: number): Promise<I2cPort>;
}

export const ownedByKernelMessage =
  'a kernel driver owns this address, so the chip is left alone; read it with "driver: hwmon", or unbind that driver';

/** Formats a number in hexadecimal, as in `0x58`. */
export function hexCode(code: number | bigint, digits = 2): string {
  return `0x${code.toString(16).padStart(digits, '0')}`;
}
