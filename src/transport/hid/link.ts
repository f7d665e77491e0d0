import { messageOf } from '../../util/errors.js';
import type { Log } from '../../util/log.js';
import { hexBytes } from '../../util/text.js';
import type { HidBackend, HidInfo, HidPort } from './backend.js';

const reportLength = 64;

/** The device is still there, but did not answer in time. */
export class NoReply extends Error {}

/** A report without its zero padding. */
export function reportHex(report: Buffer): string {
  return hexBytes(report.subarray(0, Math.max(1, report.findLastIndex((byte) => byte !== 0) + 1)));
}

interface HidLinkOptions {
  /** Milliseconds to wait for a reply. */
  timeout: number;
  log: Log;
  lost: (cause: string) => void;
}

interface PendingRequest {
  accept(report: Buffer): boolean;
  fail(error: Error): void;
}

/** Requests and replies over 64-byte reports, one request at a time. */
export class HidLink {
  /** Receives each report that is not the reply to the pending request. */
  onUnmatched: (report: Buffer) => void = () => {};
  #port: HidPort | undefined;
  #pending: PendingRequest | undefined;
  #endedBecause: string | undefined;

  private constructor(private readonly options: HidLinkOptions) {}

  static async open(backend: HidBackend, info: HidInfo, options: HidLinkOptions): Promise<HidLink> {
    const link = new HidLink(options);
    link.#port = await backend.open(info, {
      report: (bytes) => link.#receive(bytes),
      gone: (cause) => link.#end(cause) && options.lost(cause),
    });
    return link;
  }

  /** Sends `request`, padded, and waits for the first report for which `decode` returns a value. */
  exchange<T>(request: readonly number[], decode: (report: Buffer) => T | undefined): Promise<T> {
    const { timeout, log } = this.options;
    const port = this.#port;
    if (!port || this.#endedBecause) return Promise.reject(new Error(this.#endedBecause));
    const report = Buffer.alloc(reportLength);
    report.set(request);
    if (log.isLevelEnabled('debug')) log.debug(`usb > ${hexBytes(request)}`);

    return new Promise((resolve, reject) => {
      const stopWaiting = (): void => {
        clearTimeout(timer);
        if (this.#pending === pending) this.#pending = undefined;
      };
      const pending: PendingRequest = {
        accept(reply) {
          const result = decode(reply);
          if (result === undefined) return false;
          stopWaiting();
          resolve(result);
          return true;
        },
        fail(error) {
          stopWaiting();
          reject(error);
        },
      };
      this.#pending = pending;
      port.write(report).catch((error) => pending.fail(new Error(`cannot write to the supply: ${messageOf(error)}`)));
      // The timer is set after the write, while the request is on its way.
      const timer = setTimeout(() => pending.fail(new NoReply(`no reply within ${timeout} ms`)), timeout);
    });
  }

  async close(): Promise<void> {
    const port = this.#port;
    this.#port = undefined;
    this.#end('the supply was closed');
    await port?.close();
  }

  #receive(report: Buffer): void {
    if (this.#endedBecause) return;
    if (this.options.log.isLevelEnabled('debug')) this.options.log.debug(`usb < ${reportHex(report)}`);
    if (!this.#pending?.accept(report)) this.onUnmatched(report);
  }

  /** Marks the link as ended. Returns false if it had ended already. */
  #end(cause: string): boolean {
    if (this.#endedBecause) return false;
    this.#endedBecause = cause;
    this.#pending?.fail(new Error(cause));
    return true;
  }
}
