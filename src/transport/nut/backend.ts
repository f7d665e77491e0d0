import type { Address } from '../../util/address.js';

/** Connections to NUT's `upsd`. */
export interface NutBackend {
  /** Returns at once. Text written while connecting is sent afterwards, and a failure is reported to `closed`. */
  connect(address: Address, handlers: NutHandlers): Promise<NutPort>;
}

export interface NutHandlers {
  data(bytes: Buffer): void;
  /** `code` is the system's name for the reason, such as `ECONNREFUSED`. */
  closed(code?: string): void;
}

export interface NutPort {
  write(text: string): void;
  close(): void;
}
