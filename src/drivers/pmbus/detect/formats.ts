import { decodeCoefficients, direct } from '../../../codecs/direct.js';
import { ieeeHalf } from '../../../codecs/ieee-half.js';
import { linear11, ulinear11, voutExponent } from '../../../codecs/linear11.js';
import type { NumberFormat } from '../../../codecs/number-format.js';
import { ulinear16 } from '../../../codecs/ulinear16.js';
import { vidTables } from '../../../codecs/vid.js';
import { hexCode } from '../../../transport/i2c/backend.js';
import type { IdentifiedChip, ChipProfile } from '../chips/profile.js';
import type { FormatName, NumberClass, Options } from '../options/options.js';
import { PmbusCommand } from '../wire/commands.js';
import type { PagedBus } from '../wire/paged-bus.js';
import { readUntilAgreed } from '../wire/verified-reads.js';
import type { Prober } from './prober.js';

const fixedFormats = { linear11, ulinear11, ieee_half: ieeeHalf, ...vidTables };
/** The advice suggests no exponent, because a wrong one would give a voltage that is off by a power of two. */
const exponentAdvice =
  'take "vout_exponent" or its entry under "formats" from the data sheet, and check it with a meter';
const modeNames = ['ulinear16', 'vid', 'direct', 'ieee_half'] as const;

/** The format of a page's output voltage, as bits 6 and 5 of VOUT_MODE name it. */
export function modeName(mode: number | null): (typeof modeNames)[number] | undefined {
  return mode === null ? undefined : modeNames[(mode >> 5) & 3];
}

/** Finds a reading's number format: from the config, else from the chip's profile, else by asking the chip. */
export class Formats {
  /** The format of everything but output voltage. */
  general: 'linear11' | 'direct' | 'ieee_half' = 'linear11';

  constructor(
    private readonly bus: PagedBus,
    private readonly prober: Prober,
    private readonly options: Options,
    private readonly chip: ChipProfile,
    private readonly known: NonNullable<IdentifiedChip['formats']> = {},
  ) {}

  /** Whether VOUT_MODE has to be read. A config that fixes the exponent, or names LINEAR11, overrides it. */
  get needsMode(): boolean {
    const { formats, vout_exponent } = this.options;
    const named = formats.get('vout');
    if (named === 'ulinear16') return vout_exponent === undefined;
    return !this.known.vout && vout_exponent === undefined && named !== 'linear11' && named !== 'ulinear11';
  }

  /** The format of the register `code` on the selected page, or why it is unknown. Nothing is guessed. */
  async formatOf(kind: NumberClass | undefined, code: number, mode: number | null): Promise<NumberFormat | string> {
    const { formats, coefficients, vout_exponent } = this.options;
    const given = kind && coefficients.get(kind);
    if (given) return direct(given.m, given.b, given.r);
    if (kind === 'vout' && vout_exponent !== undefined) return ulinear16(vout_exponent);
    const [named, known] = kind ? [formats.get(kind), this.known[kind]] : [];
    if (known && (!named || named === known.name)) return known;

    const name: FormatName | 'vid' = named ?? (kind === 'vout' ? (modeName(mode) ?? 'ulinear16') : this.general);
    if (name === 'direct') return this.#askCoefficients(kind, code);
    if (name === 'vid') {
      return this.chip.vid ?? 'VOUT_MODE says VID, but not which table; give vout the data sheet\'s under "formats"';
    }
    if (name !== 'ulinear16') return fixedFormats[name];
    // A VOUT_MODE of zero would mean steps of one volt, and is more likely the result of a failed read.
    if (mode && modeName(mode) === 'ulinear16') return ulinear16(voutExponent(mode));
    const problem = mode === null ? 'cannot be read' : `is ${hexCode(mode)}`;
    return `VOUT_MODE ${problem}, so the exponent is unknown; ${exponentAdvice}`;
  }

  /** An energy accumulator's format: the chip's coefficients, else the power reading's, else whole watts. */
  async accumulatorFormat(code: number, reading: NumberFormat): Promise<NumberFormat> {
    const fromChip = await this.#askCoefficients(undefined, code);
    return typeof fromChip !== 'string' ? fromChip : reading.name === 'direct' ? reading : direct(1, 0, 0);
  }

  async #askCoefficients(kind: NumberClass | undefined, code: number): Promise<NumberFormat | string> {
    const { link } = this.bus;
    const reply = await readUntilAgreed(() =>
      this.prober.probe(() => link.call(PmbusCommand.coefficients, [code, 0x01], 5)),
    );
    const answer = reply && decodeCoefficients(reply);
    if (answer) return direct(answer.m, answer.b, answer.r);
    const why = link.supports('call') ? 'it gives no coefficients' : 'this I²C adapter cannot ask for coefficients';
    const advice = kind ? `; set "chip", or give ${kind} under "coefficients" or "formats"` : '';
    return `the chip uses the DIRECT format, and ${why}${advice}`;
  }
}
