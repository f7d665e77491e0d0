import { NoReply, type HidLink } from '../../transport/hid/link.js';
import { askUntilSure } from '../usb.js';
import {
  decodeRead,
  decodeText,
  decodeWrite,
  handshakeRequest,
  readRequest,
  writeRequest,
  type Asleep,
  type Register,
} from './codec.js';

/** How long a reply that never came is still reckoned with. */
const overdueForMs = 10_000;

/** Reads and writes registers, shaking hands whenever the supply asks. A lost reply throws `NoReply`. */
export class Supply {
  /** Counts the reports that nobody here waited for: each may mean that another program selected a rail. */
  strays = 0;
  #overdue: { command: number; until: number }[] = [];

  constructor(private readonly link: HidLink) {
    link.onStray = () => this.strays++;
  }

  /** Returns the model, as the supply words it. */
  shakeHands(): Promise<string> {
    return this.link.exchange(handshakeRequest, (report) => decodeText(handshakeRequest, report));
  }

  /** Null if the supply lacks the command. */
  read(register: Register): Promise<number | null> {
    return this.#ask(register, readRequest(register), (report) => decodeRead(register, report));
  }

  /** Like `read`, but no late reply can pass for the present value. */
  readSurely(register: Register): Promise<number | null> {
    return askUntilSure(() => this.read(register), this.impostors(register));
  }

  write(register: Register, value: number): Promise<true> {
    const request = writeRequest(register, value);
    return this.#ask(register, request, (report) => decodeWrite(request, report));
  }

  /** How many replies to this command may be old ones: each that is overdue, and one that nothing has hinted at. */
  impostors({ command }: Register): number {
    const now = performance.now();
    return 1 + this.#overdue.filter((entry) => entry.command === command && entry.until > now).length;
  }

  async #ask<T>(
    register: Register,
    request: readonly number[],
    decode: (report: Buffer) => T | Asleep | undefined,
  ): Promise<T> {
    try {
      const reply = await this.link.exchange(request, decode);
      if (reply !== 'asleep') return reply;
      // The refusal may have been meant for another program, so our own reply may still come.
      this.#expectLate(register);
      await this.shakeHands();
      const again = await this.link.exchange(request, decode);
      if (again !== 'asleep') return again;
      throw new NoReply('it asks for a handshake again and again');
    } catch (error) {
      this.#expectLate(register);
      throw error;
    }
  }

  #expectLate({ command }: Register): void {
    const now = performance.now();
    this.#overdue = [...this.#overdue.filter(({ until }) => until > now), { command, until: now + overdueForMs }];
  }
}
