import { NoReply, type HidLink } from '../../transport/hid/link.js';
import { readUntilConsensus } from '../usb-replies.js';
import type { Asleep, CorsairRegister } from './codec.js';
import { decodeHandshake, decodeRead, decodeWrite, handshakeRequest, readRequest, writeRequest } from './codec.js';

/** How long after its timeout a reply may still arrive. */
const lateReplyWindowMs = 10_000;

/** Reads and writes registers, and repeats the handshake when the supply asks. A lost reply throws `NoReply`. */
export class CorsairClient {
  /** Counts the reports that answer none of our requests. Each may mean that another program selected a rail. */
  unmatchedReports = 0;
  #overdue: { command: number; until: number }[] = [];

  constructor(private readonly link: HidLink) {
    link.onUnmatched = () => this.unmatchedReports++;
  }

  /** Returns the model name that the supply reports. */
  handshake(): Promise<string> {
    return this.link.exchange(handshakeRequest, decodeHandshake);
  }

  /** Null if the supply lacks the command. */
  read(register: CorsairRegister): Promise<number | null> {
    return this.#exchange(register, readRequest(register), (report) => decodeRead(register, report));
  }

  /** Like `read`, but repeated until a late reply cannot be mistaken for the current value. */
  readConfirmed(register: CorsairRegister): Promise<number | null> {
    return readUntilConsensus(() => this.read(register), this.maxStaleReplies(register));
  }

  write(register: CorsairRegister, value: number): Promise<true> {
    const request = writeRequest(register, value);
    return this.#exchange(register, request, (report) => decodeWrite(request, report));
  }

  /** How many replies to this command may be stale: one for each overdue reply, plus one as a margin. */
  maxStaleReplies({ command }: CorsairRegister): number {
    const now = performance.now();
    return 1 + this.#overdue.filter((entry) => entry.command === command && entry.until > now).length;
  }

  async #exchange<T>(
    register: CorsairRegister,
    request: readonly number[],
    decode: (report: Buffer) => T | Asleep | undefined,
  ): Promise<T> {
    try {
      const reply = await this.link.exchange(request, decode);
      if (reply !== 'asleep') return reply;
      // The refusal may have been meant for another program, so our own reply may still come.
      this.#expectLateReply(register);
      await this.handshake();
      const retried = await this.link.exchange(request, decode);
      if (retried !== 'asleep') return retried;
      throw new NoReply('it asks for a handshake again and again');
    } catch (error) {
      this.#expectLateReply(register);
      throw error;
    }
  }

  #expectLateReply({ command }: CorsairRegister): void {
    const now = performance.now();
    this.#overdue = [...this.#overdue.filter(({ until }) => until > now), { command, until: now + lateReplyWindowMs }];
  }
}
