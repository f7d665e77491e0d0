// What each release offered is still offered. RECORD=<a release's built checkout> adds that release.
import { cpSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { replay } from '../../src/cli/commands/check/capture.js';
import { parseConfig } from '../../src/config/load.js';
import { linear } from '../../src/simulators/pmbus/scales.js';
import { SupplySimulator } from '../../src/simulators/pmbus/supply.js';
import { startAedes, watch } from '../support/brokers.js';
import { hwmon2mqtt, repository, scratchFolder } from '../support/program.js';
import { Rig } from '../support/rig.js';
import { allowedChanges } from './allowed-changes.js';
import { foundFan, heldFan, plantMachine, shelf } from './machine.js';
import { offeredBy } from './offered.js';
import { record } from './record.js';

const releases = join(repository, 'test/promises/releases');
const json = (...path) => JSON.parse(readFileSync(join(releases, ...path), 'utf8'));
const versions = readdirSync(releases);
/** Not every kind of file was recorded for 0.1.0. */
const versionsWith = (file) => versions.filter((version) => existsSync(join(releases, version, file)));

if (process.env.RECORD)
  test('the release is recorded', { timeout: 240_000 }, () => record(process.env.RECORD, releases));

test('no release has lost a name, but for the allowed changes', { timeout: 60_000 }, async () => {
  const now = await offeredBy(repository);
  const lost = versions.flatMap((version) =>
    Object.entries(json(version, 'names.json')).flatMap(([kind, names]) => {
      expect(names.length).toBeGreaterThan(1);
      return names.filter((name) => !now[kind].includes(name)).map((name) => `${version} ${kind}: ${name}`);
    }),
  );
  expect.soft(lost.filter((name) => !allowedChanges.some(({ names }) => names.test(name)))).toEqual([]);
  const unneeded = allowedChanges.filter(({ names }) => !lost.some((name) => names.test(name)));
  expect(unneeded).toEqual([]);
});

test.each(versionsWith('configs.json'))('the example configs of %s are still taken', (version) => {
  const configs = Object.entries(json(version, 'configs.json'));
  expect(configs.length).toBeGreaterThan(5);
  for (const [name, source] of configs) expect.soft(() => parseConfig(source, name, {}), name).not.toThrow();
});

test.each(versionsWith('capture.json'))('a capture by %s replays to the same readings', async (version) => {
  const capture = json(version, 'capture.json');
  const rig = new Rig();
  const repeatable = Object.entries(capture.readings).filter(([key]) => !capture.unrepeatable.includes(key));
  expect(repeatable.length).toBeGreaterThan(100);
  expect(await rig.finish(replay(capture, rig.app()))).toMatchObject(Object.fromEntries(repeatable));
});

/** The machine as the killed release left it. */
function leftBy(version) {
  const cwd = scratchFolder();
  const machine = plantMachine(cwd, heldFan);
  cpSync(join(releases, version, 'state'), machine.config.state_dir, { recursive: true });
  return { ...machine, cwd };
}

describe('the state folder', () => {
  test.each(versions)('of %s opens whole, and its fan is given back', async (version) => {
    const { cwd, fan, config } = leftBy(version);
    const { url } = await startAedes();
    const mqtt = await watch(url);
    const bridge = hwmon2mqtt([], { ...config, mqtt: { url } }, { cwd });

    const total = json(version, 'state/energy.json').data['board/power1'];
    expect(total).toBeGreaterThan(0.0001);
    expect(Number(await mqtt.until('hwmon2mqtt/test/board/energy/power1'))).toBeCloseTo(total, 6);
    await mqtt.until('hwmon2mqtt/test/board/alert/hot', 'ON');
    await mqtt.until('hwmon2mqtt/test/alerts');
    await mqtt.until('hwmon2mqtt/test/board/setting/pwm1_enable', 'auto');
    expect(fan()).toEqual(foundFan);
    await bridge.kill();

    // The event that waited, and no second one for an alert that was raised already.
    expect(mqtt.json('hwmon2mqtt/test/alerts')).toMatchObject(json(version, 'state/alerts.json').data.undelivered);
    expect(fan()).toEqual(foundFan);
    expect(readdirSync(config.state_dir).filter((file) => file.includes('damaged'))).toEqual([]);
  });

  test('of 0.2.0 is all that restore needs to give its fan back', async () => {
    const { cwd, fan, config } = leftBy('0.2.0');
    // Only the default root gives way to the one on record.
    const bare = { state_dir: config.state_dir, sysfs_root: undefined, discover: [] };
    const { status } = await hwmon2mqtt(['restore'], bare, { cwd }).exited;
    expect([status, fan()]).toEqual([0, foundFan]);
  });

  test.each(versionsWith('state/limits.json'))('of %s lets a lowered fault limit go back', async (version) => {
    const rig = new Rig();
    const supply = new SupplySimulator();
    supply.cell(0, 0x46).value = linear.word(50);
    rig.hardware.i2c.attach(shelf.bus, shelf.address, supply);
    await rig.start({ devices: { shelf } });
    expect((await rig.set('shelf', 'iout1_crit', 75)).error).toMatch(/beyond the rating/);

    await rig.stop();
    rig.disk.files.set('limits.json', readFileSync(join(releases, version, 'state/limits.json'), 'utf8'));
    await rig.start({ devices: { shelf } });
    expect(await rig.set('shelf', 'iout1_crit', 75)).toMatchObject({ ok: true, value: 75 });
  });
});
