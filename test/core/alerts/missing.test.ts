import { describe, expect, test } from 'vitest';
import { Rig } from '../../support/rig.js';
import { plugZdpms, psuConfig } from '../../support/zdpms.js';

const silent = { silent: { match: '*/temperature/*', missing: '2m' } };
const events = (rig) => rig.json('alerts').map((event) => `${event.event_type} ${event.device} ${event.channel}`);

async function start(alerts = silent, listing = {}) {
  const rig = new Rig();
  const { supply } = plugZdpms(rig);
  await rig.start(psuConfig({ interval: '10s', ...listing }, { alerts }));
  return { rig, fail: () => supply.words.delete(0x30), recover: () => supply.set(0x30, 41) };
}

async function startChip(files, alerts) {
  const rig = new Rig();
  const chip = rig.hardware.sysfs.add({ device: 'platform/example.0', files });
  await rig.start({ interval: '10s', devices: { chip: { driver: 'hwmon', chip: files.name } }, alerts });
  return { rig, chip };
}

describe('missing', () => {
  test('is raised by a dead sensor, and cleared by its next value', async () => {
    const { rig, fail, recover } = await start();
    fail();
    await rig.advance(115_000);
    expect(events(rig)).toEqual([]);
    await rig.advance(20_000);
    recover();
    await rig.advance(10_000);
    const about = { rule: 'silent', device: 'psu', channel: 'temperature/internal', reason: 'missing', threshold: 120 };
    expect(rig.json('alerts')).toMatchObject([
      { ...about, event_type: 'raised', value: null },
      { ...about, event_type: 'cleared', value: 41 },
    ]);
    expect(rig.history('psu/alert/silent').filter((state, at, all) => state !== all[at - 1])).toEqual([
      'OFF',
      'ON',
      'OFF',
    ]);
  });

  test('is raised by a device that vanishes, once across a restart, and is shown while it is away', async () => {
    const { rig } = await start();
    rig.hardware.hid.unplug('1-1');
    await rig.advance(121_000);
    expect(rig.value('psu/alert/silent')).toBe('ON');
    expect(rig.discovery('psu').components.binary_sensor_alert_silent.availability).toEqual([
      { topic: 'hwmon2mqtt/test/status' },
    ]);
    await rig.restart();
    await rig.advance(300_000);
    plugZdpms(rig);
    await rig.advance(5000);
    expect(events(rig)).toEqual(['raised psu temperature/internal', 'cleared psu temperature/internal']);
    expect(rig.value('psu/alert/silent')).toBe('OFF');
  });

  test('is raised by a listed device that never appears', async () => {
    const rig = new Rig();
    await rig.start(psuConfig({}, { alerts: silent }));
    await rig.advance(121_000);
    expect([events(rig), rig.value('psu/alert/silent')]).toEqual([['raised psu temperature/*'], 'ON']);
    plugZdpms(rig);
    await rig.advance(5000);
    expect([events(rig).at(-1), rig.value('psu/alert/silent')]).toEqual(['cleared psu temperature/*', 'OFF']);
  });

  test('is raised by a device that the rule names, and that was last seen before a restart', async () => {
    const rig = new Rig();
    plugZdpms(rig);
    const id = 'zdpms_usb-sim-1-1';
    await rig.start({ alerts: { silent: { match: `${id}/temperature/internal`, missing: '1m' } } });
    rig.hardware.hid.unplug('1-1');
    await rig.restart();
    await rig.advance(61_000);
    expect([events(rig), rig.value(`${id}/alert/silent`)]).toEqual([[`raised ${id} temperature/internal`], 'ON']);
  });

  test('is raised by a named channel that the device lacks, but not by a wildcard that finds none there', async () => {
    const { rig } = await start({
      named: { match: 'psu/fan/fan1', missing: '1m' },
      any: { match: '*/fan/*', missing: '1m' },
    });
    await rig.advance(80_000);
    expect(rig.json('alerts')).toMatchObject([{ rule: 'named', channel: 'fan/fan1' }]);
    expect([rig.value('psu/alert/named'), rig.value('psu/alert/any')]).toEqual(['ON', undefined]);
  });

  test('is not raised between slow polls, by one failed read, by a stop, or by a disabled listing', async () => {
    const { rig, fail, recover } = await start({ silent: { ...silent.silent, missing: '100ms' } }, { interval: '5m' });
    fail();
    await rig.advance(400_000);
    recover();
    await rig.advance(600_000);
    await rig.restart(psuConfig({ enabled: false }, { alerts: silent }));
    await rig.advance(200_000);
    expect(events(rig)).toEqual([]);
  });

  test('is cleared when the dead channel is excluded', async () => {
    const { rig, fail } = await start();
    fail();
    await rig.advance(140_000);
    await rig.restart(psuConfig({ exclude: ['temperature/*'] }, { alerts: silent }));
    await rig.advance(200_000);
    expect(events(rig)).toEqual(['raised psu temperature/internal', 'cleared psu temperature/internal']);
  });

  test('passes over an input with nothing connected', async () => {
    const { rig } = await startChip({ name: 'thinkpad', temp1_input: 45_000, temp2_input: 0 }, silent);
    await rig.advance(200_000);
    expect([rig.value('chip/temperature/temp2'), events(rig)]).toEqual(['None', []]);
  });

  test('passes over a sleeping GPU', async () => {
    const rig = new Rig();
    const card = rig.hardware.nvidia.add('0000:01:00.0');
    card.control.text = 'auto';
    await rig.start({ interval: '10s', alerts: silent });
    card.busy = false;
    await rig.advance(400_000);
    expect([rig.history('+/flag/asleep').at(-1), rig.history('+/alert/silent').at(-1)]).toEqual(['ON', 'OFF']);
    expect(events(rig)).toEqual([]);
  });

  test('beside a bound leaves a raised alert raised', async () => {
    const { rig, fail, recover } = await start({ hot: { match: 'psu/temperature/*', above: 30, missing: '30s' } });
    fail();
    await rig.advance(60_000);
    recover();
    await rig.advance(20_000);
    const reasons = rig.json('alerts').map(({ event_type, reason }) => `${event_type} ${reason}`);
    expect([reasons, rig.value('psu/alert/hot')]).toEqual([
      ['raised above', 'raised missing', 'cleared missing'],
      'ON',
    ]);
  });
});

test('a watched channel that stays None is logged once, and so is its return', async () => {
  const { rig, fail, recover } = await start({ hot: { match: 'psu/temperature/*', above: 70 } });
  fail();
  await rig.advance(300_000);
  recover();
  await rig.advance(10_000);
  expect(rig.logged(/^alert hot/)).toEqual([
    expect.stringContaining('temperature/internal stays None'),
    expect.stringContaining('has a value again'),
  ]);
});

test('"is" follows a hardware alarm, after "for"', async () => {
  const files = { name: 'example', fan1_input: 900, fan1_min: 300, fan1_alarm: 0 };
  const { rig, chip } = await startChip(files, { stall: { match: 'chip/alarm/fan*', is: 'ON', for: '15s' } });
  chip.set({ fan1_input: 0, fan1_alarm: 1 });
  await rig.advance(25_000);
  expect(events(rig)).toEqual([]);
  await rig.advance(10_000);
  chip.set({ fan1_input: 900, fan1_alarm: 0 });
  await rig.advance(40_000);
  expect(rig.json('alerts')).toMatchObject([
    { event_type: 'raised', reason: 'is', value: 'ON', threshold: 'ON' },
    { event_type: 'cleared', reason: 'is', value: 'OFF', threshold: 'ON' },
  ]);
});
