import type { Log } from '../../util/log.js';
import { hexBytes } from '../../util/text.js';
import { assertAllowed, type IpmiCommand } from './allowed-commands.js';
import type { IpmiPort } from './backend.js';

export const completion = {
  ok: 0x00,
  busy: 0xc0,
  unknownCommand: 0xc1,
  timeout: 0xc3,
  reservationLost: 0xc5,
  tooManyBytes: 0xca,
  unspecified: 0xff,
} as const;

export interface IpmiResponse {
  code: number;
  data: Buffer;
}

const timedOut: IpmiResponse = { code: completion.timeout, data: Buffer.alloc(0) };

/** Sends one request at a time to a BMC, and refuses any that is not an allowed read command. */
export class IpmiLink {
  #lastId = 0;

  constructor(
    private readonly port: IpmiPort,
    private readonly options: { timeout: number; log: Log; stopping: AbortSignal },
  ) {}

  /** If no reply comes in time, the completion code is `timeout`, which is also what the kernel reports. */
  async request({ netfn, command }: IpmiCommand, data: readonly number[] = [], lun = 0): Promise<IpmiResponse> {
    const { timeout, log, stopping } = this.options;
    const request = { netfn, command, lun, data };
    assertAllowed(request);
    stopping.throwIfAborted();
    const id = (this.#lastId = (this.#lastId % 0x7fff_ffff) + 1);
    const debug = log.isLevelEnabled('debug');
    if (debug) log.debug(`> ${hexBytes([netfn, command, ...data])}`);
    this.port.send(id, request);

    const deadline = performance.now() + timeout;
    for (let left = timeout; left > 0; left = deadline - performance.now()) {
      const reply = await this.port.receive(left);
      stopping.throwIfAborted();
      if (reply && debug) log.debug(`< ${hexBytes([reply.netfn, reply.command, ...reply.data])}`);
      // A reply that came too late for an earlier request may still be queued.
      if (reply?.id !== id || reply.netfn !== netfn + 1 || reply.command !== command) continue;
      return reply.data[0] === undefined ? timedOut : { code: reply.data[0], data: reply.data.subarray(1) };
    }
    return timedOut;
  }

  close(): void {
    this.port.close();
  }
}
