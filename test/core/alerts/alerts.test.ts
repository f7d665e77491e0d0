import { describe, expect, test } from 'vitest';
import { Rig } from '../../support/rig.js';
import { plugZdpms, psuConfig } from '../../support/zdpms.js';

async function start(rule, listing = {}) {
  const rig = new Rig();
  const { supply } = plugZdpms(rig);
  await rig.start(psuConfig(listing, { alerts: { hot: { match: 'psu/temperature/*', ...rule } } }));
  /** One reading a second; null is one that fails. */
  async function reports(...readings) {
    for (const degrees of readings) {
      if (degrees === null) supply.words.delete(0x30);
      else supply.set(0x30, degrees);
      await rig.advance(1000);
    }
  }
  return { rig, supply, reports, events: () => rig.json('alerts').map(({ event_type }) => event_type) };
}

test('an alert holds until the reading leaves the hysteresis band', async () => {
  const { rig, reports, events } = await start({ above: 70, hysteresis: 5, severity: 'critical' });
  await reports(70, 71, 69, 71, 66);
  const raised = {
    event_type: 'raised',
    rule: 'hot',
    severity: 'critical',
    device: 'psu',
    channel: 'temperature/internal',
  };
  expect(rig.json('alerts')).toEqual([
    { ...raised, reason: 'above', value: 71, threshold: 70, time: expect.stringMatching(/^20.*Z$/) },
  ]);
  await reports(64);
  expect(events()).toEqual(['raised', 'cleared']);
  expect(rig.history('psu/alert/hot')).toEqual(['OFF', 'ON', 'OFF']);
  expect(rig.broker.retained.has('hwmon2mqtt/test/alerts')).toBe(false);
});

test('a rule with both bounds stays raised from one side to the other', async () => {
  const { rig, reports } = await start({ above: 70, below: 10, hysteresis: 2 });
  await reports(9, 11, 80, 69, 68);
  expect(rig.json('alerts')).toMatchObject([
    { event_type: 'raised', value: 9, threshold: 10 },
    { event_type: 'cleared', value: 68, threshold: 70 },
  ]);
});

test('a spike shorter than "for" neither raises nor clears', async () => {
  const { reports, events } = await start({ above: 70, for: '3s' });
  await reports(80, 80, 80, 60, 80, 80, 80);
  expect(events()).toEqual([]);
  await reports(80, 60, 60, 60, 80);
  expect(events()).toEqual(['raised']);
  await reports(60, 60, 60, 60);
  expect(events()).toEqual(['raised', 'cleared']);
});

test('a gap shorter than "for" pauses the wait, and a longer one starts it anew', async () => {
  const { reports, events } = await start({ above: 70, for: '10s' });
  await reports(...Array(9).fill(85), ...Array(10).fill(null), 85, 85, 85, 85, null, 85, 85, 85, 85, null, 85, 85);
  expect(events()).toEqual([]);
  await reports(85);
  expect(events()).toEqual(['raised']);
});

test('None, an unplug and a restart neither raise nor clear', async () => {
  const { rig, reports, events } = await start({ above: 70, hysteresis: 5 });
  await reports(80, null, null);
  const atCrash = rig.disk.copy();
  rig.hardware.hid.unplug('1-1');
  await rig.advance(5000);
  await rig.stop();
  rig.disk = atCrash;
  plugZdpms(rig).supply.set(0x30, 68);
  await rig.start(rig.config);
  await rig.advance(5000);
  expect(events()).toEqual(['raised']);
  expect(new Set(rig.history('psu/alert/hot').slice(1))).toEqual(new Set(['ON']));
});

test('events from an outage arrive afterwards with their own time, across a restart too', async () => {
  const { rig, reports, events } = await start({ above: 70 });
  rig.broker.stop();
  await reports(80, 60);
  const endOfEvents = Date.now();
  await rig.advance(60_000);
  await rig.restart();
  rig.broker.start();
  await rig.advance(5000);
  expect(events()).toEqual(['raised', 'cleared']);
  expect(Date.parse(rig.json('alerts')[1].time)).toBeLessThanOrEqual(endOfEvents);
  await rig.restart();
  expect(events()).toHaveLength(2);
});

test('the queue keeps the newest thousand events', async () => {
  const { rig, reports } = await start({ above: 70 }, { include: ['temperature/*'] });
  rig.broker.stop();
  await reports(99, 60, ...Array.from({ length: 1000 }, (_, at) => (at % 2 ? 60 : 80)));
  rig.broker.start();
  await rig.advance(31_000);
  expect(rig.json('alerts')).toHaveLength(1000);
  expect(rig.json('alerts')[0]).toMatchObject({ event_type: 'raised', value: 80 });
  expect(rig.logged(/oldest are being dropped|were lost/)).toEqual([
    expect.any(String),
    expect.stringMatching(/^2 alert events/),
  ]);
});

test('2,000 raises in the first poll all arrive', async () => {
  const rig = new Rig();
  for (let port = 1; port <= 10; port++) plugZdpms(rig, `1-${port}`);
  const rules = Array.from({ length: 200 }, (_, at) => [`hot${at}`, { match: '*/temperature/*', above: 0 }]);
  await rig.start({ alerts: Object.fromEntries(rules) });
  await rig.advance(500);
  expect(new Set(rig.json('alerts').map(({ rule, device }) => `${rule} ${device}`)).size).toBe(2000);
});

test('each channel has its own events, and the state is on while any is raised', async () => {
  const { rig, supply } = await start({ match: '*/current/12v*', above: 10 });
  for (const [register, amperes] of [
    [0x2c, 11],
    [0x2f, 12],
    [0x2c, 1],
  ]) {
    supply.set(register, amperes);
    await rig.advance(1000);
  }
  const events = rig.json('alerts').map(({ event_type, channel }) => `${event_type} ${channel}`);
  expect(events).toEqual(['raised current/12v1', 'raised current/12v2', 'cleared current/12v1']);
  expect(rig.history('psu/alert/hot')).toEqual(['OFF', 'ON']);
});

test('a deadband hides no reading from a rule, and a full disk no event', async () => {
  const { rig, reports, events } = await start({ above: 42 }, { channels: { '*': { deadband: 5 } } });
  rig.disk.failure = 'ENOSPC';
  await reports(43);
  expect([rig.value('psu/temperature/internal'), events()]).toEqual(['41', ['raised']]);
});

test('a rule that matches nothing is reported at start', async () => {
  const { rig } = await start({ match: 'psu/fan/*', below: 100 });
  expect(rig.logged(/alert hot: psu\/fan\/\* matches no numeric channel/)).toHaveLength(1);
});

test('an alert raised on a full disk is saved once there is room', async () => {
  const rig = new Rig();
  const { supply } = plugZdpms(rig);
  await rig.start(psuConfig({}, { alerts: { hot: { match: 'psu/temperature/*', above: 60 } } }));
  rig.disk.failure = 'ENOSPC';
  supply.set(0x30, 70);
  await rig.advance(3000);
  rig.disk.failure = undefined;
  await rig.advance(120_000);
  await rig.restart();
  await rig.advance(3000);
  expect(rig.json('alerts').map((e) => e.event_type)).toEqual(['raised']);
});

test('a removed rule leaves nothing behind on an absent device', async () => {
  const rig = new Rig();
  plugZdpms(rig);
  await rig.start(psuConfig({}, { alerts: { hot: { match: 'psu/temperature/*', above: 30 } } }));
  rig.hardware.hid.unplug('1-1');
  await rig.restart(psuConfig());
  await rig.advance(10_000);
  expect(rig.value('psu/alert/hot')).toBeUndefined();
  expect(rig.discovery('psu').components.binary_sensor_alert_hot).toEqual({ platform: 'binary_sensor' });
});

describe('a saved alert that no longer fits its rule is cleared', () => {
  const files = { name: 'example', temp1_input: 80_000, fan1_input: 0, fan1_min: 300, fan1_alarm: 1 };
  const rules = { above: { match: 'chip/temperature/*', above: 70 }, is: { match: 'chip/alarm/fan*', is: 'ON' } };

  test.each([
    ['above', 'is'],
    ['is', 'above'],
  ])('when "%s" becomes "%s", so it is raised anew when the rule is changed back', async (first, second) => {
    const rig = new Rig();
    rig.hardware.sysfs.add({ device: 'platform/example.0', files });
    for (const reason of [first, second, first]) {
      await rig.start({ devices: { chip: { driver: 'hwmon', chip: 'example' } }, alerts: { fault: rules[reason] } });
      await rig.advance(5000);
      await rig.stop();
    }
    expect(rig.json('alerts').map(({ event_type, reason }) => `${event_type} ${reason}`)).toEqual([
      `raised ${first}`,
      `cleared ${first}`,
      `raised ${second}`,
      `cleared ${second}`,
      `raised ${first}`,
    ]);
  });

  test.each([
    ['loses "missing"', { above: 70 }],
    ['matches other channels', { match: 'psu/voltage/*', missing: '2s' }],
  ])('when the rule of a missing channel %s', async (_, changed) => {
    const { rig, reports, events } = await start({ missing: '2s' });
    await reports(...Array(10).fill(null));
    expect(rig.value('psu/alert/hot')).toBe('ON');
    await rig.restart(psuConfig({}, { alerts: { hot: { match: 'psu/temperature/*', ...changed } } }));
    await rig.advance(5000);
    expect([rig.value('psu/alert/hot'), events()]).toEqual(['OFF', ['raised', 'cleared']]);
  });
});
