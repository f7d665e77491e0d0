import { describe, expect, test } from 'vitest';
import { PowerMeter } from '../../../src/model/meters.js';
import { EnergyCounter } from '../../../src/model/counter.js';
import { Rig } from '../../support/rig.js';
import { plugZdpms, psuConfig } from '../../support/zdpms.js';

/** A supply whose 12V1 is at exactly 12 V, with only that rail counted. */
async function start(prepare = () => {}) {
  const rig = new Rig();
  const { supply } = plugZdpms(rig);
  supply.set(0x28, 12);
  supply.set(0x2c, 25);
  prepare(rig);
  await rig.start(psuConfig({ energy: ['12v1'], include: ['*/12v1'] }));
  return { rig, supply, total: () => rig.value('psu/energy/12v1') };
}

test('a varying load is integrated to within 0.1 %', async () => {
  const { rig, supply, total } = await start();
  const [seconds, period] = [1000, 37];
  const amperes = (time) => 10 + 6 * Math.sin(time / period) + time / 250;
  rig.hardware.hid.at('1-1').onRequest = () => supply.set(0x2c, amperes(performance.now() / 1000));
  await rig.advance(seconds * 1000);
  await rig.stop();
  const ampereSeconds = 10 * seconds + 6 * period * (1 - Math.cos(seconds / period)) + seconds ** 2 / 500;
  expect(Math.abs(Number(total()) / ((12 * ampereSeconds) / 3.6e6) - 1)).toBeLessThan(0.001);
});

test('a new total is saved and published as 0 before its device is online', async () => {
  const rig = new Rig();
  plugZdpms(rig);
  const whenOnline = rig.broker.messages
    .next('hwmon2mqtt/test/psu/status', 'online')
    .then(() => [rig.value('psu/energy/output'), rig.disk.data('energy.json')]);
  await rig.start(psuConfig());
  expect(await whenOnline).toMatchObject(['0', { 'psu/output': 0 }]);
  expect(rig.info('psu').channels['energy/output']).toMatchObject({ unit: 'kWh', side: 'output' });
});

test('it is saved once a minute, and only what is saved is published', async () => {
  const { rig, total } = await start();
  await rig.advance(59_000);
  expect(total()).toBe('0');
  await rig.advance(542_000);
  // 300 W for 599 s; the poll of second 600 comes after that minute's save.
  expect(Number(total())).toBeCloseTo((300 * 599) / 3.6e6, 3);
  expect(rig.disk.writes).toBe(2 * 11);
});

test('time without readings adds nothing', async () => {
  const { rig, supply, total } = await start();
  await rig.advance(6000);
  supply.words.delete(0x2c);
  await rig.advance(100_000);
  supply.set(0x2c, 25);
  await rig.advance(7000);
  await rig.stop();
  expect(total()).toBe('0.001');
});

test('a full disk stops no reading, freezes the total, and loses none of it', async () => {
  const { rig, supply, total } = await start();
  rig.disk.failure = 'ENOSPC: no space left on device';
  await rig.advance(179_000);
  expect(total()).toBe('0');
  expect(rig.logged(/cannot save .*ENOSPC/)).toHaveLength(1);
  rig.disk.failure = undefined;
  await rig.advance(1000);
  supply.set(0x28, 11);
  await rig.advance(1000);
  expect(rig.value('psu/voltage/12v1')).toBe('11');
  expect(Number(total())).toBeCloseTo(0.015, 3);
});

test('on a read-only disk a new total is None, and the device works', async () => {
  const { rig, total } = await start(({ disk }) => (disk.failure = 'EROFS'));
  expect([total(), rig.value('psu/status')]).toEqual(['None', 'online']);
});

describe('the state file', () => {
  async function stoppedAt300Watts() {
    const started = await start();
    await started.rig.advance(12_000);
    await started.rig.stop();
    return started;
  }

  test.each([
    ['cut short', (text) => text.slice(0, 40)],
    ['empty', () => ''],
    ['changed in one digit', (text) => text.replace('0.001', '0.901')],
  ])('when %s is set aside, and the other copy is used', async (_, damage) => {
    const { rig, total } = await stoppedAt300Watts();
    const damaged = damage(rig.disk.files.get('energy.json'));
    rig.disk.files.set('energy.json', damaged);
    await rig.start(rig.config);
    expect(total()).toBe('0.001');
    expect([...rig.disk.files].filter(([name]) => name.includes('damaged')).map(([, text]) => text)).toEqual([damaged]);
  });

  test('with no good copy gives None, restart after restart, until the user starts over', async () => {
    const { rig, total } = await stoppedAt300Watts();
    for (const name of rig.disk.files.keys()) rig.disk.files.set(name, 'garbage');
    await rig.start(rig.config);
    await rig.advance(70_000);
    await rig.restart();
    expect([total(), rig.value('psu/status')]).toEqual(['None', 'online']);
    expect(rig.logged(/delete \/state\/energy.json\*.damaged-\* to restart them at 0/)).toHaveLength(2);
    rig.disk.files.clear();
    await rig.restart();
    expect(total()).toBe('0');
  });

  test('of a newer release is left as it is', async () => {
    const newer = '{"version": 2, "data": []}';
    const { rig, total } = await start(({ disk }) => disk.files.set('energy.json', newer));
    await rig.advance(70_000);
    expect([total(), ...rig.disk.files.values()]).toEqual(['None', newer]);
  });

  test('in format 1 opens', async () => {
    const sha256 = '9ac9f6e2b0329ef2f416c39654771f3a8f76e6060230edb21a96b07fd52574d7';
    const file = JSON.stringify({ version: 1, sha256, data: { 'psu/12v1': 12.5 } });
    const { total } = await start(({ disk }) => disk.files.set('energy.json', file));
    expect(total()).toBe('12.5');
  });
});

test.each([
  ['rises', [5, 6, 8], 3],
  ['wraps or restarts', [5, 6, 0.5, 1.5], 2],
  ['gives one stray zero', [5, 6, 0, 7], 2],
  ['gives several stray zeros', [5, 6, 0, 0, 7], 2],
  ['cannot be read for a while', [5, 6, null, 90, 91], 2],
  ['gives one huge reading', [5, 6, 4e6, 7, 8], 3],
  ['gives the same huge reading for a while', [5, 6, 4e6, 4e6, 7], 2],
  ['starts with a huge reading', [4e6, 5, 6, 7], 2],
  ['starts with a stray zero', [0, 5000, 5001], 1],
  ['jumps and counts on from there', [5, 6, 9000, 9001], 2],
])('a hardware counter that %s', (_, readings, gained) => {
  const meter = new EnergyCounter(3000);
  const steps = readings.map((reading, hour) => meter.take(reading, hour * 3_600_000));
  expect(Math.min(...steps)).toBe(0);
  expect(steps.reduce((sum, step) => sum + step)).toBe(gained);
});

test('watts that no device draws add nothing', () => {
  const meter = new PowerMeter(3_600_000);
  const steps = [1000, 1000, 3e7, 1000, 1000].map((watts, hour) => meter.take(watts, hour * 3_600_000));
  expect(steps).toEqual([0, 1, 0, 0, 1]);
});

test('an absent device gets no lower total from an old snapshot of the broker', async () => {
  const rig = new Rig();
  plugZdpms(rig);
  await rig.start(psuConfig());
  await rig.advance(61_000);
  const snapshot = new Map(rig.broker.retained);
  await rig.advance(61_000);
  await rig.stop();
  const last = rig.value('psu/energy/output');
  rig.broker.retained = snapshot;
  rig.hardware.hid.unplug('1-1');
  await rig.start(psuConfig());
  await rig.advance(5000);
  expect(rig.history('psu/energy/output').at(-1)).toBe(last);
});
