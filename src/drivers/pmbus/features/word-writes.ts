import { encodeLinear11Like, hasExponent } from '../../../codecs/linear11.js';
import type { NumberFormat } from '../../../codecs/number-format.js';
import { formatNumber } from '../../../model/channel.js';
import { Refusal } from '../../../model/setting.js';
import { I2cError } from '../../../transport/i2c/backend.js';
import { messageOf } from '../../../util/errors.js';
import type { PagedBus } from '../wire/paged-bus.js';
import { readBack } from '../wire/verified-reads.js';

/** A change of one register that holds a number. */
export interface WordWrite {
  page: number;
  code: number;
  format: NumberFormat;
  before: number;
  sent: number;
}

/** The fraction by which a chip may round a written value. */
const chipRounding = 0.02;
const undoAttempts = 3;

/** Encodes a value, with the exponent of `like` where the format has one. All ones is refused: it reads as "absent". */
export function encodeOrRefuse(format: NumberFormat, value: number, like?: number): number {
  const finest = format.encode(value);
  const keepsExponent = finest !== null && like !== undefined && hasExponent(format);
  const word = keepsExponent ? encodeLinear11Like(value, like) : finest;
  if (word === null || word === 0xffff) throw new Refusal(`the chip cannot hold ${formatNumber(value)}`);
  return word;
}

const valueOf = (format: NumberFormat, word: number | null): number | null =>
  word === null || word === 0xffff ? null : format.decode(word);

/** Writes a word and reads it back. Returns the word that the chip holds, or throws if that is not close enough. */
export async function writeWord(bus: PagedBus, { page, code, format, before, sent }: WordWrite): Promise<number> {
  let failure: I2cError | undefined;
  try {
    await bus.writeOnPage(page, () => bus.write(page, (link) => link.writeWord(code, sent)));
  } catch (error) {
    if (!(error instanceof I2cError)) throw error;
    // Only the acknowledgement may have been lost.
    failure = error;
  }
  const asked = valueOf(format, sent);
  const isExact = (word: number): boolean => word === sent || (asked !== null && valueOf(format, word) === asked);
  const after = await bus.read(page, () => readBack(bus, () => bus.link.readWord(code), before, isExact));
  if (after !== null && isExact(after)) return after;
  const held = valueOf(format, after);
  if (failure) throw failure;
  if (after === null || held === null || asked === null) throw new Error('the chip did not confirm the new value');
  if (after !== before && Math.abs(held - asked) <= Math.abs(asked) * chipRounding) return after;
  throw new Error(`the chip holds ${formatNumber(held)}, not ${formatNumber(asked)}; it may not accept this value`);
}

/** Like `writeWord`, but restores the earlier word if the write fails. `approve` may reject a word that was rounded. */
export async function writeOrUndo(
  bus: PagedBus,
  write: WordWrite,
  approve?: (word: number) => Promise<void>,
): Promise<number> {
  try {
    const after = await writeWord(bus, write);
    if (after !== write.sent) await approve?.(after);
    return after;
  } catch (error) {
    const earlier = formatNumber(write.format.decode(write.before) ?? write.before);
    const outcome = (await undo(bus, write))
      ? `The earlier value, ${earlier}, is put back`
      : `The earlier value, ${earlier}, could not be put back: check what the chip holds`;
    const why = error instanceof I2cError ? `the write is not confirmed (${error.message})` : messageOf(error);
    throw new Error(`${why}. ${outcome}`, { cause: error });
  }
}

async function undo(bus: PagedBus, write: WordWrite): Promise<boolean> {
  const { format, before, sent } = write;
  for (let attempt = 0; attempt < undoAttempts; attempt++) {
    const held = await writeWord(bus, { ...write, before: sent, sent: before }).catch(() => null);
    if (held !== null && format.decode(held) === format.decode(before)) return true;
  }
  return false;
}
