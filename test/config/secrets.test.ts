import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { check } from '../../src/cli/commands/check/index.js';
import { startFan } from '../core/fans/support.js';
import { scratchFolder } from '../support/program.js';

// No driver that has fans has a secret key yet, so hwmon is given one.
vi.mock('../../src/drivers/hwmon/index.js', async (original) => {
  const { hwmon } = await original();
  const { secret } = await import('../../src/schema/scalars.js');
  return { hwmon: { ...hwmon, options: { ...hwmon.options, token: secret('A key.') } } };
});

test("a driver's secret key reaches no state file, log, topic, report or capture", async () => {
  const { rig, drive } = await startFan('nct6798', {
    listing: { token: 'hunter2' },
    config: { log: { level: 'debug' } },
  });
  await drive(40);
  const record = await rig.disk.read('fans.json');
  await rig.stop();

  let report = '';
  const stdout = vi.spyOn(process.stdout, 'write').mockImplementation((text) => Boolean((report += text)));
  const capture = join(scratchFolder(), 'capture.json');
  vi.useRealTimers();
  await check(rig.app({ ...rig.config, broker: { listen: 0 } }), undefined, true, capture).finally(() =>
    stdout.mockRestore(),
  );

  for (const text of [record, report, readFileSync(capture, 'utf8'), JSON.stringify([...rig.broker.retained])]) {
    expect(text).toContain('nct6798');
    expect(text).not.toContain('hunter2');
  }
  expect(JSON.stringify(rig.logs)).not.toContain('hunter2');
});
