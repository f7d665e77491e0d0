import type { Log } from '../../util/log.js';
import { hexBytes } from '../../util/text.js';
import type { IpmiPort } from './backend.js';
import { guard, type Command } from './guard.js';

export const completion = {
  good: 0x00,
  unknownCommand: 0xc1,
  timeout: 0xc3,
  reservationLost: 0xc5,
  tooManyBytes: 0xca,
} as const;

export interface Answer {
  code: number;
  data: Buffer;
}

const silence: Answer = { code: completion.timeout, data: Buffer.alloc(0) };

/** Asks a BMC one guarded question at a time. */
export class IpmiLink {
  #lastId = 0;
  readonly #port: IpmiPort;

  constructor(
    port: IpmiPort,
    private readonly options: { timeout: number; log: Log; stopping: AbortSignal },
  ) {
    this.#port = port;
  }

  /** No reply in time is the code `timeout`, as the kernel reports it too. */
  async ask({ netfn, command }: Command, data: readonly number[] = [], lun = 0): Promise<Answer> {
    const { timeout, log, stopping } = this.options;
    const request = { netfn, command, lun, data };
    guard(request);
    stopping.throwIfAborted();
    const id = (this.#lastId = (this.#lastId % 0x7fff_ffff) + 1);
    const debug = log.isLevelEnabled('debug');
    if (debug) log.debug(`> ${hexBytes([netfn, command, ...data])}`);
    this.#port.send(id, request);

    const deadline = performance.now() + timeout;
    for (let left = timeout; left > 0; left = deadline - performance.now()) {
      const reply = await this.#port.receive(left);
      stopping.throwIfAborted();
      if (reply && debug) log.debug(`< ${hexBytes([reply.netfn, reply.command, ...reply.data])}`);
      // A reply that came too late for its own question is still queued.
      if (reply?.id !== id || reply.netfn !== netfn + 1 || reply.command !== command) continue;
      return reply.data[0] === undefined ? silence : { code: reply.data[0], data: reply.data.subarray(1) };
    }
    return silence;
  }

  close(): void {
    this.#port.close();
  }
}
