import { isDeepStrictEqual } from 'node:util';
import { keyOf, type Channel, type Value } from '../../model/channel.js';
import type { Observation } from './channels.js';

/** A server lists some sensors only when it has finished starting. */
const startLastsMs = 600_000;

/** The channels that a server has shown. They stay when it stops listing them, as it does while it is off. */
export class KnownChannels {
  /** A new array whenever a channel is added or changed. */
  all: readonly Channel[];
  readonly #byKey: Map<string, Channel>;
  /** The keys of the channels that this session has seen for itself. */
  readonly #seen = new Set<string>();
  #onSince = performance.now();

  constructor(saved: readonly Channel[]) {
    this.all = saved;
    this.#byKey = new Map(saved.map((channel) => [keyOf(channel), channel]));
  }

  /** What a later session should start from. A channel that a running server has long lacked belongs to a removed part. */
  get lasting(): readonly Channel[] {
    const hasStarted = performance.now() - this.#onSince >= startLastsMs;
    return hasStarted ? this.all.filter((channel) => this.#seen.has(keyOf(channel))) : this.all;
  }

  /** Takes in one poll, and returns its values. `isWhole` is false if the host is off, or a resource has failed. */
  update(observations: readonly Observation[], isWhole: boolean): Map<string, Value> {
    if (!isWhole) this.#onSince = performance.now();
    const readings = new Map<string, Value>();
    let hasChanged = false;
    for (const { channel, value, isReal } of observations) {
      const key = keyOf(channel);
      if (readings.has(key)) {
        // Sensors of different kinds can have one name, and then share their alarm.
        if (value === true && channel.kind === 'alarm') readings.set(key, true);
        continue;
      }
      const known = this.#byKey.get(key);
      if (!isReal && !known) continue;
      readings.set(key, value);
      if (!isReal) continue;
      this.#seen.add(key);
      // A reading that passes through 0 must not hide its channel again.
      const next = known && channel.visibility === 'hidden' ? { ...channel, visibility: known.visibility } : channel;
      if (isDeepStrictEqual(next, known)) continue;
      this.#byKey.set(key, next);
      hasChanged = true;
    }
    if (hasChanged) this.all = [...this.#byKey.values()];
    return readings;
  }
}
