import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { check } from '../../src/cli/commands/check/index.js';
import { startFan } from '../core/fans/support.js';
import { scratchFolder } from '../support/program.js';
import { faults, parse } from './support.js';

// No driver that has fans has a secret key yet, so hwmon is given two.
vi.mock('../../src/drivers/hwmon/index.js', async (original) => {
  const { hwmon } = await original();
  const { matching, secret } = await import('../../src/schema/scalars.js');
  const pin = { ...matching('A key with a format.', 'digits', /^\d+$/), secret: true };
  return { hwmon: { ...hwmon, options: { ...hwmon.options, token: secret('A key.'), pin } } };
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

test.each([
  'mqtt:\n  username: a\n  password: [hunter2]',
  'mqtt:\n  password: *hunter2',
  'mqtt:\n  password: !hunter2',
  'mqtt:\n  password: "hunter2',
  'mqtt:\n  password:hunter2',
  'mqtt: { password:hunter2 }',
  'mqtt:\n  password: a: hunter2',
  'mqtt:\n  url: http://me:hunter2@broker',
  'mqtt:\n  url: mqtt://me:12/hunter2@broker',
  'mqtt:\n  password: {hunter2,hunter2}',
  'mqtt:\n  password: {hunter2: !secret a}',
  'broker:\n  password:\n    hunter2: *a',
  'mqtt: { password:hunter2, password:hunter2 }',
  'mqtt: { password:a,hunter2 }',
  'mqtt: { username: me, password: a,hunter2,hunter2 }',
  'mqtt: { url: mqtt://me:a,hunter2@broker }',
  'devices: { a: { driver: hwmon, chip: a, pin: hunter2 } }',
  'devices: { a: { driver: hwmon, chip: a, token: a,hunter2 } }',
  'devices: { a: { driver: hwmon, chip: a, token: [{hunter2: *a}] } }',
  'devices: { a: { driver: unknown, token: hunter2 } }',
])('a fault never shows the secret in %j', (text) => {
  expect(faults(text).length).toBeGreaterThan(0);
  expect(faults(text).join()).not.toMatch(/hunter2/i);
});

test('a comma in a secret is explained within braces, and is plain text elsewhere', () => {
  expect(faults('mqtt: { username: me, password: a,b }')).toEqual([
    expect.stringMatching(/^c.yaml:1: mqtt.password: has a comma.*put the value in quotes/),
  ]);
  expect(parse('mqtt: { password: "a,b",username: me }').mqtt.password).toBe('a,b');
  expect(parse('mqtt:\n  username: me\n  password: a,b').mqtt.password).toBe('a,b');
});
