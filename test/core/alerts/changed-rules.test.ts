import { expect, test } from 'vitest';
import { Rig } from '../../support/rig.js';
import { plugZdpms, psuConfig } from '../../support/zdpms.js';

const hot = { match: 'psu/temperature/*', above: 70, hysteresis: 15, for: '2s', severity: 'critical' };
const events = (rig) => rig.json('alerts').map(({ event_type }) => event_type);

async function raise(prepare) {
  const rig = new Rig();
  plugZdpms(rig).supply.set(0x30, 80);
  prepare?.(rig);
  await rig.start(psuConfig({}, { alerts: { hot } }));
  await rig.advance(4000);
  expect(events(rig)).toEqual(['raised']);
  return rig;
}

test.each([
  ['is deleted', psuConfig()],
  ['is aimed at other channels', psuConfig({}, { alerts: { hot: { ...hot, match: 'psu/current/*' } } })],
  ['is aimed at another device', psuConfig({}, { alerts: { hot: { ...hot, match: 'cpu/temperature/*' } } })],
  ['keeps only "missing"', psuConfig({}, { alerts: { hot: { match: hot.match, missing: '1m' } } })],
  ['loses its channel to "exclude"', psuConfig({ exclude: ['temperature/*'] }, { alerts: { hot } })],
  ['loses its device to "enabled"', psuConfig({ enabled: false }, { alerts: { hot } })],
])('a raised rule that %s clears once, with the terms that it was raised under', async (_, config) => {
  const rig = await raise();
  await rig.restart(config);
  await rig.advance(1000);
  await rig.restart();
  await rig.advance(1000);
  const terms = { rule: 'hot', severity: 'critical', channel: 'temperature/internal', reason: 'above', threshold: 70 };
  expect(rig.json('alerts')).toMatchObject([{ event_type: 'raised' }, { event_type: 'cleared', ...terms }]);
  expect(rig.value('psu/alert/hot')).not.toBe('ON');
  expect(rig.summary.problems).toEqual([]);
});

test('a rule that is changed while its device is absent turns the retained state off', async () => {
  const rig = await raise();
  rig.hardware.hid.unplug('1-1');
  await rig.restart(psuConfig({}, { alerts: { hot: { match: hot.match, below: 5 } } }));
  await rig.advance(1000);
  expect([events(rig), rig.value('psu/alert/hot')]).toEqual([['raised', 'cleared'], 'OFF']);
});

test('a new threshold clears at once if the reading is within it, and changes nothing if it is not', async () => {
  const rig = await raise();
  await rig.reload(psuConfig({}, { alerts: { hot: { ...hot, above: 75 } } }));
  await rig.advance(5000);
  expect(events(rig)).toEqual(['raised']);
  await rig.reload(psuConfig({}, { alerts: { hot: { ...hot, above: 85 } } }));
  await rig.advance(500);
  expect(events(rig)).toEqual(['raised', 'cleared']);
});

test('a reload on a full disk raises nothing twice, and the alert is saved once there is room', async () => {
  const rig = await raise(({ disk }) => (disk.failure = 'ENOSPC'));
  for (let reloads = 0; reloads < 2; reloads++) await (await rig.reload()).advance(4000);
  rig.disk.failure = undefined;
  await (await rig.restart()).advance(4000);
  expect(events(rig)).toEqual(['raised']);
});

const board = {
  name: 'nct6798',
  temp1_input: 120_000,
  temp1_label: 'SYSTIN',
  temp2_input: 37_000,
  temp2_label: 'CPUTIN',
};
const boardConfig = (match) => ({
  devices: { board: { driver: 'hwmon', chip: 'nct6798' } },
  alerts: { hot: { match, above: 85, missing: '2s' } },
});

test('a wildcard passes over an open input, but not over a sensor that gets as hot, and a full name watches it', async () => {
  const rig = new Rig();
  const chip = rig.hardware.sysfs.add({ device: 'platform/nct6775.656', files: board });
  await (await rig.start(boardConfig('*/temperature/*'))).advance(5000);
  expect(events(rig)).toEqual([]);
  chip.files.get('temp2_input').text = '110000';
  await rig.advance(1000);
  await (await rig.restart(boardConfig('board/temperature/systin'))).advance(1000);
  expect(rig.json('alerts').map(({ event_type, channel }) => `${event_type} ${channel}`)).toEqual([
    'raised temperature/cputin',
    'cleared temperature/cputin',
    'raised temperature/systin',
  ]);
});

test.each(['*', 'zone'])('a device whose only input is passed over keeps its alert, with match %s', async (device) => {
  const rig = new Rig();
  const chip = rig.hardware.sysfs.add({ device: 'platform/acpi', files: { name: 'acpitz', temp1_input: 27_800 } });
  const alerts = { hot: { match: `${device}/temperature/*`, above: 85, missing: '2s' } };
  await (await rig.start({ devices: { zone: { driver: 'hwmon', chip: 'acpitz' } }, alerts })).advance(5000);
  expect([events(rig), rig.value('zone/alert/hot')]).toEqual([[], 'OFF']);
  chip.files.get('temp1_input').text = '86000';
  await rig.advance(2000);
  expect([events(rig), rig.value('zone/alert/hot')]).toEqual([['raised'], 'ON']);
});

test('the false alarm that an earlier release saved for an open input is cleared', async () => {
  const rig = new Rig();
  rig.hardware.sysfs.add({ device: 'platform/nct6775.656', files: board });
  const data = { raised: { 'hot/board/temperature/systin': 'above' }, undelivered: [] };
  rig.disk.files.set('alerts.json', JSON.stringify({ version: 1, data }));
  await (await rig.start(boardConfig('*/temperature/*'))).advance(5000);
  expect([events(rig), rig.value('board/alert/hot')]).toEqual([['cleared'], 'OFF']);
});
