import { expect } from 'vitest';
import { withTimeout } from '../../../src/util/time.js';
import { footprint, heldData, say } from './footprint.js';

const roundTimeoutMs = 120_000;
/** Work that is under way at a snapshot makes a difference of up to about this much. */
const noiseKiB = 16;

export const allAre = (mqtt, status, ids, host = 'test') =>
  Promise.all(ids.map((id) => mqtt.until(`hwmon2mqtt/${host}/${id}/status`, status)));

/** What one thread gained between two results of `heldData`, in all and by the constructors that gained most. */
function growth(thread, before, after) {
  const [old, now] = [before.get(thread), after.get(thread)];
  const names = [...new Set([...old.keys(), ...now.keys()])];
  const gains = names.map((name) => [name, (now.get(name) ?? 0) - (old.get(name) ?? 0)]).sort((a, b) => b[1] - a[1]);
  return { KiB: Math.round(gains.reduce((sum, [, bytes]) => sum + bytes, 0) / 1024), most: gains.slice(0, 5) };
}

/**
 * Runs the rounds in fifths. The first warms up, and the next two must leave no descriptor behind. The last two are
 * judged by heap snapshots: a leak makes a thread's data grow in both, which a cache or a passing buffer does not.
 * Returns the footprints before and after the middle two.
 */
export async function expectFlat(what, rounds, round, bridge, { spareDescriptors = 0 } = {}) {
  let count = 0;
  async function runFifths(fifths) {
    for (const end = count + (fifths * rounds) / 5; count < end; count++) {
      const ended = round(count).then(() => 'ended');
      const outcome = await withTimeout(roundTimeoutMs, ended, 'stuck');
      expect(outcome, `round ${count}, exit status ${bridge.status}:\n${bridge.stderr.slice(-2000)}`).toBe('ended');
    }
    return bridge;
  }
  const early = await runFifths(1).then(footprint);
  const late = await runFifths(2).then(footprint);
  const held = [await heldData(bridge), await runFifths(1).then(heldData), await runFifths(1).then(heldData)];
  const lasting = [...held[0].keys()].filter((thread) => held[2].has(thread));
  const gains = lasting.map((thread) => [growth(thread, held[0], held[1]), growth(thread, held[1], held[2])]);
  const figures = gains.map(([fourth, fifth]) => `${fourth.KiB} and ${fifth.KiB}`).join(', ');
  say(
    `${what}, ${rounds} times: ${JSON.stringify(early)} to ${JSON.stringify(late)}; ` +
      `KiB of data gained in the last two fifths, by thread: ${figures}`,
  );
  expect(late.descriptors).toBeLessThanOrEqual(early.descriptors + spareDescriptors);
  for (const [fourth, fifth] of gains)
    expect(Math.min(fourth.KiB, fifth.KiB), JSON.stringify({ fourth, fifth })).toBeLessThan(noiseKiB);
  return { early, late };
}
