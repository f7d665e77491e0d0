import { expect } from 'vitest';
import { withTimeout } from '../../../src/util/time.js';
import { footprint, heldData, say } from './footprint.js';

const roundTimeoutMs = 120_000;

export const allAre = (mqtt, status, ids, host = 'test') =>
  Promise.all(ids.map((id) => mqtt.until(`hwmon2mqtt/${host}/${id}/status`, status)));

/** For each constructor that grew twice over a thread's three snapshots, the smaller of the two gains. */
function steadyGains([first, second, third]) {
  const gain = (name, from, to) => (to.get(name) ?? 0) - (from.get(name) ?? 0);
  return [...third.keys()]
    .map((name) => ({ name, bytes: Math.min(gain(name, first, second), gain(name, second, third)) }))
    .filter(({ bytes }) => bytes > 0);
}

const totalKiB = (gains) => Math.round(gains.reduce((sum, { bytes }) => sum + bytes, 0) / 1024);

/**
 * Runs the rounds in fifths. The first warms up, and the next two must leave no descriptor behind. The last two are
 * judged by heap snapshots: a leak adds objects of the same kind in both, which warm-up or a passing buffer does not.
 * `noiseKiB` allows for work that is under way at a snapshot. Returns the footprints before and after the middle two.
 */
export async function expectFlat(what, rounds, round, bridge, { spareDescriptors = 0, noiseKiB = 16 } = {}) {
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
  const gains = lasting.map((thread) => steadyGains(held.map((threads) => threads.get(thread))));
  say(
    `${what}, ${rounds} times: ${JSON.stringify(early)} to ${JSON.stringify(late)}; ` +
      `KiB of data kept in ${rounds / 5} rounds, by thread: ${gains.map(totalKiB).join(', ')}`,
  );
  expect(late.descriptors).toBeLessThanOrEqual(early.descriptors + spareDescriptors);
  for (const ofThread of gains) expect(totalKiB(ofThread), JSON.stringify(ofThread)).toBeLessThan(noiseKiB);
  return { early, late };
}
