import { randomUUID } from 'node:crypto';
import { isRecord, parseJson } from '../../../util/json.js';
import type { Log } from '../../../util/log.js';
import { version } from '../../../util/require.js';

const remindAfterMs = 3_600_000;

/**
 * Notices another bridge with the same `host`. Each signs the retained `bridge/info` when it connects:
 * a strange signature there after our own can only come from a twin.
 */
export class TwinWatch {
  #seenAt = -Infinity;
  readonly #instance = randomUUID();
  readonly #started = new Date().toISOString();
  #signed = false;

  constructor(
    private readonly host: string,
    private readonly log: Log,
  ) {}

  get payload(): string {
    return JSON.stringify({ version, instance: this.#instance, connected: new Date().toISOString() });
  }

  get problem(): string | undefined {
    if (performance.now() - this.#seenAt > remindAfterMs) return undefined;
    return `another bridge also publishes as host "${this.host}"; give each its own "host" in the config`;
  }

  /** Takes a message on `bridge/info`. True if it is the first sign of a twin, which should be told in turn. */
  hear(payload: string, replayed: boolean): boolean {
    const info = parseJson(payload);
    if (!isRecord(info)) return false;
    if (info.instance === this.#instance) this.#signed = true;
    if (info.instance === this.#instance || !this.#signed || this.problem) return false;
    // A broker that restarts from an old snapshot replays our own earlier run.
    if (replayed && String(info.connected) <= this.#started) return false;
    this.#seenAt = performance.now();
    this.log.error(this.problem);
    return true;
  }
}
