import { randomUUID } from 'node:crypto';
import { isRecord, parseJson } from '../../../util/json.js';
import type { Log } from '../../../util/log.js';
import { version } from '../../../util/require.js';

const remindAfterMs = 3_600_000;
/** An id that follows another this soon is the answer to ours, and is not answered in turn. */
const answerWithinMs = 2000;

/**
 * Detects another bridge with the same `host`. Each bridge writes a random instance id to the retained `bridge/info`
 * when it connects, so a different id that arrives after ours comes from another bridge.
 */
export class DuplicateHostWatch {
  #seenAt = -Infinity;
  readonly #instance = randomUUID();
  readonly #started = new Date().toISOString();
  #sawOwnId = false;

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

  /** Handles `bridge/info`. Returns true if it comes from another bridge, which should then be sent our id too. */
  onMessage(payload: string, replayed: boolean): boolean {
    const info = parseJson(payload);
    if (!isRecord(info)) return false;
    if (info.instance === this.#instance) this.#sawOwnId = true;
    if (info.instance === this.#instance || !this.#sawOwnId) return false;
    // A broker that restarts from an old snapshot replays our own earlier run.
    if (replayed && String(info.connected) <= this.#started) return false;
    const sinceMs = performance.now() - this.#seenAt;
    this.#seenAt = performance.now();
    if (sinceMs > remindAfterMs) this.log.error(this.problem);
    return sinceMs > answerWithinMs;
  }
}
