import { expect } from 'vitest';
import { say } from './footprint.js';

export const allAre = (mqtt, status, ids, host = 'test') =>
  Promise.all(ids.map((id) => mqtt.until(`hwmon2mqtt/${host}/${id}/status`, status)));

/** Runs a fifth of the rounds to warm up, and reports what the rest leave behind. */
export async function expectFlat(what, rounds, round, measure) {
  for (let count = 0; count < rounds / 5; count++) await round(count);
  const early = await measure();
  for (let count = rounds / 5; count < rounds; count++) await round(count);
  const late = await measure();
  say(`${what}, ${rounds} times: ${JSON.stringify(early)} to ${JSON.stringify(late)}`);
  expect(late.descriptors).toBeGreaterThan(3);
  expect(late.descriptors).toBeLessThanOrEqual(early.descriptors);
  if (late.live) expect(late.live).toBeLessThan(early.live + 1.5);
  return { early, late };
}
