import * as fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ChipScanner } from '../../../../src/drivers/hwmon/detect/scanner.js';
import { createSysfsTree, fifo, openBackend } from '../../../transport/sysfs/support.js';

test('a chip that takes the place of another is found by the next scan, whatever is polled with it', async () => {
  const names = ['polled', 'resting', 'stays'];
  const tree = createSysfsTree({
    ...Object.fromEntries(names.map((name) => [name, { in0_input: 1 }])),
    hung: { in0_input: fifo },
  });
  const { sysfs, filesOf } = openBackend(tree);
  const scanner = new ChipScanner(sysfs);
  const before = await scanner.scan();
  const [polled, resting, stays, hung] = [...names, 'hung'].map((name) => filesOf(name).integers(['in0_input']));
  await Promise.all([scanner.scan(), polled.read(), resting.read(), stays.read()]);
  for (const name of ['polled', 'resting']) {
    fs.renameSync(tree.path(name), join(tree.root, name));
    fs.cpSync(join(tree.root, name), tree.path(name), { recursive: true });
    tree.replace(name, 'name', `new_${name}`);
  }
  const scanning = scanner.scan();
  const reads = Promise.allSettled([polled.read(), stays.read(), hung.read()]);
  const after = await scanning;
  expect(after.map(({ chip }) => chip.name)).toEqual(['new_polled', 'new_resting', 'stays', 'hung']);
  expect(after[2]).toBe(before[2]);
  await fs.promises.writeFile(tree.path('hung', 'in0_input'), '4\n');
  expect((await reads).map(({ value }) => value)).toEqual([undefined, [1], [4]]);
});

test('a link that is pointed at another chip is followed, though the old one still answers', async () => {
  const tree = createSysfsTree({ old: { in0_input: 1 }, next: { in0_input: 2 } });
  const link = (number) => join(tree.root, `class/hwmon/hwmon${number}`);
  fs.renameSync(link(1), join(tree.root, 'spare'));
  const { sysfs, filesOf } = openBackend(tree);
  const [scanner, old] = [new ChipScanner(sysfs), filesOf('old').integers(['in0_input'])];
  const tick = async () => (await Promise.all([scanner.scan(), old.read()]))[0].map(({ chip }) => chip.name);
  expect(await tick()).toEqual(['old']);
  fs.renameSync(join(tree.root, 'spare'), link(0));
  for (let scans = 1; scans < 10; scans++) await tick();
  expect(await tick()).toEqual(['next']);
});
