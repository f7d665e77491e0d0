import * as fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { createSysfsTree, openBackend } from './support.js';

test('a file that stays open is followed when it is rewritten, replaced or removed, and closed in the end', async () => {
  const tree = createSysfsTree({ chip: { in0_input: 12_000 } });
  const files = openBackend(tree).filesOf('chip');
  const input = files.integers(['in0_input']);
  const links = () => fs.readdirSync('/proc/self/fd').map((name) => `/proc/self/fd/${name}`);
  const isOpen = () =>
    links().some((link) => fs.existsSync(link) && fs.readlinkSync(link).startsWith(fs.realpathSync(tree.root)));
  // Older than the grain of file times, so that the descriptor is trusted.
  await delay(30);
  expect(await input.read()).toEqual([12_000]);
  expect(isOpen()).toBe(true);
  fs.writeFileSync(tree.path('chip', 'in0_input'), '5\n');
  expect(await input.read()).toEqual([5]);
  for (const value of [6, 7, 8]) {
    tree.replace('chip', 'in0_input', value);
    expect(await input.read()).toEqual([value]);
  }
  input.close();
  expect(isOpen()).toBe(false);

  fs.rmSync(tree.path('chip', 'in0_input'));
  expect(await files.write('in0_input', '1\n')).toEqual({ code: 'ENOENT' });
  fs.renameSync(tree.path('chip'), join(tree.root, 'old'));
  fs.mkdirSync(tree.path('chip'));
  tree.replace('chip', 'in0_input', 9);
  await expect(files.read(['in0_input'])).rejects.toThrow(/the chip is gone/);
  await expect(files.integers(['in0_input']).read()).rejects.toThrow(/the chip is gone/);
});
