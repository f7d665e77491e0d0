import { decodeLinear11, voutExponent } from '../../../codecs/linear11.js';
import { quantities } from '../standard/quantities.js';
import { PmbusCommand } from '../wire/commands.js';
import type { PagedBus } from '../wire/paged-bus.js';
import { readUntilAgreed } from '../wire/verified-reads.js';
import type { Prober } from './prober.js';

/** Below this load, current and power are too coarse to calculate a voltage from. */
const minWatts = 10;

/** Whether the output's power divided by its current shows that the exponent in `mode` is wrong. */
async function isExponentWrong(prober: Prober, mode: number): Promise<boolean> {
  const { vout, iout, pout } = quantities;
  const volts = await prober.word(vout.code);
  const amperes = await prober.word(iout.code);
  const watts = await prober.word(pout.code);
  if (!volts || amperes === null || watts === null || decodeLinear11(watts) < minWatts) return false;
  const ratio = (volts * 2 ** voutExponent(mode) * decodeLinear11(amperes)) / decodeLinear11(watts);
  return !(Math.abs(Math.log2(ratio)) < 0.5);
}

/**
 * Reads a VOUT_MODE that failed its probe: Bel's supplies answer it but flag a bad command, and a Supermicro sends a
 * wrong checksum. The value is accepted if it repeats, has a common exponent, and agrees with power and current.
 */
export async function readUnverifiedVoutMode(bus: PagedBus, prober: Prober): Promise<number | null> {
  const read = (): Promise<number | null> => bus.link.withoutPec(() => bus.byte(PmbusCommand.voutMode));
  const mode = await readUntilAgreed(() => prober.readUnchecked(read));
  const isCommon = mode !== null && mode >= 0x10 && mode <= 0x1c;
  return isCommon && !(await isExponentWrong(prober, mode)) ? mode : null;
}
