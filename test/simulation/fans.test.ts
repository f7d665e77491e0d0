import { expect, test } from 'vitest';
import { faultsOf, seeds, tally, timeout } from './seeds.js';
import { simulateFans } from './simulate-fans.js';

const judged = { heat: 0, curves: 0, commands: 0, outages: 0, diskReads: 0 };

test.each(seeds)('no fan is left slow, or under its curve, with SEED=%i', { timeout }, async (seed) => {
  const { breaches, checked } = tally(await simulateFans(seed, faultsOf(seed).fans));
  expect(breaches).toEqual([]);
  expect(checked.floors).toBeGreaterThan(100);
  expect(checked.confirmed).toBeGreaterThan(0);
  for (const rule of Object.keys(judged)) judged[rule] += checked[rule];
});

// One seed may miss some of them.
test.runIf(seeds.length > 1)('the rules for heat, curves, commands, a lost broker and busy disks were judged', () => {
  for (const count of Object.values(judged)) expect(count).toBeGreaterThan(5);
});
