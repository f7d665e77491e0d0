// FAULTS=100000 sets how many faults to run through, and SEED=7 replays one seed.
import { afterAll, expect, test } from 'vitest';
import { simulate } from './simulate.js';

const faultsPerSeed = 1000;
const seedCount = Math.ceil(Number(process.env.FAULTS ?? 3000) / faultsPerSeed);
const seeds = process.env.SEED ? [Number(process.env.SEED)] : Array.from({ length: seedCount }, (_, at) => at + 1);
const totals = {};

test.each(seeds)('no wrong value, unasked write or lost result with SEED=%i', { timeout: 120_000 }, async (seed) => {
  const { breaches, checked, faults } = await simulate(seed, faultsPerSeed);
  for (const [name, count] of [...faults, ...Object.entries(checked)]) totals[name] = (totals[name] ?? 0) + count;
  expect(breaches).toEqual([]);
  expect(checked.values).toBeGreaterThan(1000);
  expect(checked.confirmed).toBeGreaterThan(0);
});

test('a seed replays exactly', { timeout: 120_000 }, async () => {
  expect(await simulate(99, 100)).toEqual(await simulate(99, 100));
});

afterAll(() => process.env.FAULTS && console.table(totals));
