import { NoReply, type HidLink } from '../../transport/hid/link.js';
import { sleep } from '../../util/time.js';
import { TimeoutCounter } from '../usb-replies.js';
import { decodeMsiReply, msiHandshake, msiRead, type MsiRequest } from './codec.js';

const whileRefused = { attempts: 3, pauseMs: 20 };

/** Reads registers. No rail is selected first, so another program's reply with the right echo is as good as ours. */
export class MsiClient {
  readonly #timeouts: TimeoutCounter;
  #needsHandshake = true;

  constructor(
    private readonly link: HidLink,
    stopping: AbortSignal,
  ) {
    this.#timeouts = new TimeoutCounter(stopping);
  }

  /** Resolves once the supply has answered the handshake. Throws after too many timeouts. */
  async connect(): Promise<void> {
    while (this.#needsHandshake) await this.#timeouts.tolerate(() => this.#handshake());
  }

  /** A register's data, null after a timeout, or `refused` if the supply lacks the register or stays busy. */
  read(register: number): Promise<Buffer | 'refused' | null> {
    return this.#timeouts.tolerate(async () => {
      if (this.#needsHandshake) await this.#handshake();
      // A supply that has restarted is silent until the next handshake, so one is due unless this read is answered.
      this.#needsHandshake = true;
      const reply = await this.#exchange(msiRead(register));
      this.#needsHandshake = false;
      return reply;
    });
  }

  async #handshake(): Promise<void> {
    if ((await this.#exchange(msiHandshake)) === 'refused') throw new NoReply('it stays busy');
    this.#needsHandshake = false;
  }

  async #exchange(request: MsiRequest): Promise<Buffer | 'refused'> {
    for (let attempt = 1; ; attempt++) {
      const reply = await this.link.exchange(request, (report) => decodeMsiReply(request, report));
      if (reply !== 'refused' || attempt === whileRefused.attempts) return reply;
      await sleep(whileRefused.pauseMs);
    }
  }
}
