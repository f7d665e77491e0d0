// How the USB drivers cope with replies that are lost, late or meant for another program.
import { NoReply } from '../transport/hid/link.js';

const maxTimeoutsInARow = 3;

/** Counts timeouts in a row. One timeout loses one reading, and several mean that the supply is gone. */
export class TimeoutCounter {
  #count = 0;

  constructor(private readonly stopping: AbortSignal) {}

  /** Returns the exchange's result, or null after a timeout. Throws after too many, and once the bridge is stopping. */
  async tolerate<T>(exchange: () => Promise<T>): Promise<T | null> {
    this.stopping.throwIfAborted();
    try {
      const result = await exchange();
      this.#count = 0;
      return result;
    } catch (error) {
      if (!(error instanceof NoReply)) throw error;
      if (++this.#count < maxTimeoutsInARow) return null;
      const message = `the supply stopped answering (${error.message}); check its cable, or raise "timeout"`;
      throw new Error(message, { cause: error });
    }
  }
}

/**
 * The value that repeated reads of one register agree on, given that up to `maxWrong` of the replies may belong to
 * another request. Undefined while more reads are needed. A changing reading never repeats, so its median is
 * accepted too: that is a true reply, or lies between two true replies.
 */
export function consensus<T extends number | null>(replies: readonly T[], maxWrong: number): T | undefined {
  const repeated = replies.find((reply) => replies.filter((other) => other === reply).length > maxWrong);
  if (repeated !== undefined) return repeated;
  const numbers = replies.filter((reply) => reply !== null).sort((a, b) => a - b);
  return numbers.length > 2 * maxWrong ? numbers[numbers.length >> 1] : undefined;
}

/** Reads until there is a consensus. Returns null as soon as `read` does. */
export async function readUntilConsensus(read: () => Promise<number | null>, maxWrong: number): Promise<number | null> {
  const replies: number[] = [];
  for (;;) {
    const reply = await read();
    if (reply === null) return null;
    replies.push(reply);
    const agreed = consensus(replies, maxWrong);
    if (agreed !== undefined) return agreed;
  }
}
