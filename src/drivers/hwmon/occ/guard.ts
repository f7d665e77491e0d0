import { keyOf, type Value } from '../../../model/channel.js';
import type { SysfsBackend } from '../../../transport/sysfs/backend.js';
import { OpenError, type SessionContext } from '../../driver.js';
import { parentFile, type Chip } from '../detect/chip.js';
import type { Registers } from '../files/registers.js';
import { occIsInactive, occStatus } from './status.js';

const errorChannels = occStatus.filter(({ file }) => file === 'occ_error');

/** Talking to an OCC while its host powers up or down can bring the host down, so this comes before every access. */
export class OccGuard {
  static of(sysfs: SysfsBackend, chip: Chip, registers: Registers): OccGuard | undefined {
    return chip.family.occ && sysfs.stat(`${chip.device}/occ_active`) ? new OccGuard(chip, registers) : undefined;
  }

  private constructor(
    private readonly chip: Chip,
    private readonly registers: Registers,
  ) {}

  /** Throws if the OCC is inactive. Reading the file polls an active one, so a failure means that it does not answer. */
  async answers(): Promise<boolean> {
    const active = await this.registers.tryRead(parentFile(this.chip, 'occ_active'));
    if (active !== 1 && !Number.isNaN(active)) throw new Error(occIsInactive);
    return active === 1;
  }

  /** All that can be had of an OCC that does not answer, by key. */
  async failure(): Promise<Map<string, Value>> {
    const raw = await this.registers.tryRead(parentFile(this.chip, 'occ_error'));
    return new Map(errorChannels.map(({ kind, file, decode }) => [`${kind}/${file}`, decode(raw)]));
  }

  /** Rejects with the error that the driver has noted. */
  async explain(error: Error, context: SessionContext): Promise<never> {
    const diagnostics = await this.failure();
    const noted = diagnostics.get('text/occ_error');
    if (!noted || noted === 'ok') throw error;
    for (const { kind, file: name } of errorChannels)
      if (!context.wants({ kind, name })) diagnostics.delete(keyOf({ kind, name }));
    throw new OpenError(`${error.message}; occ_error is ${String(noted)}`, diagnostics);
  }
}
