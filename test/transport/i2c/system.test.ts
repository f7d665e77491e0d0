import { expect, onTestFinished, test, vi } from 'vitest';
import { systemI2c } from '../../../src/transport/i2c/system.js';
import { require } from '../../../src/util/require.js';

vi.mock('node:fs', async (original) => {
  const fs = await original();
  return { ...fs, openSync: (path, ...rest) => fs.openSync(/^\/dev\/i2c-/.test(path) ? '/dev/null' : path, ...rest) };
});

/** Stands in for the kernel: a transfer lasts until the test calls what this collects for it. */
function holdTransfers() {
  const held = [];
  const ioctl = Object.assign(() => 0, { async: (...args) => held.push(args.at(-1)) });
  const load = vi.spyOn(require('koffi'), 'load').mockReturnValue({ func: () => ioctl });
  onTestFinished(() => load.mockRestore());
  return held;
}

test('the system says that it is stuck for as long as a transfer lasts, even on a closed port', async () => {
  const held = holdTransfers();
  const i2c = systemI2c();
  expect(i2c.stuck).toBe(false);
  const port = await i2c.open(process.pid, 0x58);
  expect(i2c.stuck).toBe(false);

  const first = port.transfer([0x79], 2);
  await vi.waitUntil(() => held.length === 1);
  expect(i2c.stuck).toBe(true);
  held[0](null, 2);
  await first;
  expect(i2c.stuck).toBe(false);

  const second = port.transfer([0x79], 2);
  await vi.waitUntil(() => held.length === 2);
  port.close();
  expect(i2c.stuck).toBe(true);
  held[1](null, -1);
  await expect(second).rejects.toThrow();
  expect(i2c.stuck).toBe(false);
});
