import { expect, test } from 'vitest';
import { faultsOf, seeds, tally, timeout } from './seeds.js';
import { simulateFans } from './simulate-fans.js';

const judged = { heat: 0, curves: 0 };

test.each(seeds)('no fan is left slow, or under its curve, with SEED=%i', { timeout }, async (seed) => {
  const { breaches, checked } = tally(await simulateFans(seed, faultsOf(seed).fans));
  expect(breaches).toEqual([]);
  expect(checked.floors).toBeGreaterThan(100);
  expect(checked.outages).toBeGreaterThan(100);
  expect(checked.confirmed).toBeGreaterThan(0);
  for (const rule of Object.keys(judged)) judged[rule] += checked[rule];
});

// One seed may meet neither.
test.runIf(seeds.length > 1)('the rules for heat and for curves were judged', () => {
  for (const count of Object.values(judged)) expect(count).toBeGreaterThan(100);
});
