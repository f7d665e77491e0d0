import { randomUUID } from 'node:crypto';
import { isRecord, parseJson } from '../../../util/json.js';
import type { Log } from '../../../util/log.js';
import { version } from '../../../util/require.js';

const remindAfterMs = 3_600_000;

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

  /** Handles `bridge/info`. Returns true on first seeing another bridge, which should then be sent our id too. */
  onMessage(payload: string, replayed: boolean): boolean {
    const info = parseJson(payload);
    if (!isRecord(info)) return false;
    if (info.instance === this.#instance) this.#sawOwnId = true;
    if (info.instance === this.#instance || !this.#sawOwnId || this.problem) return false;
    // A broker that restarts from an old snapshot replays our own earlier run.
    if (replayed && String(info.connected) <= this.#started) return false;
    this.#seenAt = performance.now();
    this.log.error(this.problem);
    return true;
  }
}
