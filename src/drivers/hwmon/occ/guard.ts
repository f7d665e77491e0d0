import { keyOf, type Value } from '../../../model/channel.js';
import { OpenError, type SessionContext } from '../../driver.js';
import { parentFile, type HwmonChip } from '../detect/chip.js';
import type { Registers } from '../files/registers.js';
import { occIsInactive, occStatus } from './status.js';

const errorChannels = occStatus.filter(({ file }) => file === 'occ_error');

/** Checks before each access that an OCC is active. An access while its host powers up or down can crash the host. */
export class OccGuard {
  constructor(
    private readonly chip: HwmonChip,
    private readonly registers: Registers,
  ) {}

  /** Throws if the OCC is inactive. Reading the file polls an active one, so a failure means that it does not answer. */
  async isResponding(): Promise<boolean> {
    const active = await this.registers.tryRead(parentFile(this.chip, 'occ_active'));
    if (active !== 1 && !Number.isNaN(active)) throw new Error(occIsInactive);
    return active === 1;
  }

  /** Reads the error channels, which are the only readings of an OCC that does not answer. */
  async readErrorChannels(): Promise<Map<string, Value>> {
    const raw = await this.registers.tryRead(parentFile(this.chip, 'occ_error'));
    return new Map(errorChannels.map(({ kind, file, decode }) => [`${kind}/${file}`, decode(raw)]));
  }

  /** Rethrows `error`, with the driver's `occ_error` added if there is one. */
  async rethrowWithOccError(error: Error, context: SessionContext): Promise<never> {
    const diagnostics = await this.readErrorChannels();
    const occError = diagnostics.get('text/occ_error');
    if (!occError || occError === 'ok') throw error;
    for (const { kind, file: name } of errorChannels)
      if (!context.wants({ kind, name })) diagnostics.delete(keyOf({ kind, name }));
    throw new OpenError(`${error.message}; occ_error is ${String(occError)}`, diagnostics);
  }
}
