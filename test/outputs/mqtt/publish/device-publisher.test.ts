import { describe, expect, test } from 'vitest';
import { plugZdpms } from '../../../support/zdpms.js';
import { startPsu } from '../../support.js';

const messagesSince = (rig, mark) =>
  rig.broker.messages.all
    .slice(mark)
    .map(({ topic, payload }) => `${topic.replace('hwmon2mqtt/test/', '')} ${payload}`);

describe('a value', () => {
  test('is sent when it changes, and again after republish', async () => {
    const { rig, supply } = await startPsu({}, { republish: '10s' });
    await rig.advance(3000);
    supply.set(0x30, 42);
    await rig.advance(9000);
    expect(rig.history('psu/temperature/internal')).toEqual(['41', '42']);
    await rig.advance(2000);
    expect(rig.history('psu/temperature/internal')).toEqual(['41', '42', '42']);
  });

  test('is sent at every poll with republish: 0', async () => {
    const { rig } = await startPsu({}, { republish: 0 });
    await rig.advance(3000);
    expect(rig.history('psu/voltage/5v')).toHaveLength(4);
  });

  test('waits inside its deadband, which is measured from the last one sent', async () => {
    const { rig, supply } = await startPsu({ channels: { 'temperature/*': { deadband: 1 } } });
    for (const degrees of [41.5, 40.25, 42, 42.5, 43]) {
      supply.set(0x30, degrees);
      await rig.advance(1000);
    }
    expect(rig.history('psu/temperature/internal')).toEqual(['41', '42', '43']);
  });

  test('is scaled and named as the config says', async () => {
    const { rig } = await startPsu({ channels: { 'voltage/ac_input': { name: 'Mains', scale: 0.5, offset: -1 } } });
    expect(rig.value('psu/voltage/ac_input')).toBe('114');
    expect(rig.info('psu').channels['voltage/ac_input']).toMatchObject({ label: 'Mains', unit: 'V' });
  });

  test('that is not included is not asked for', async () => {
    const { rig, requests } = await startPsu({ include: ['temperature/*', 'voltage/*'], exclude: ['voltage/*v*'] });
    expect(Object.keys(rig.values('psu'))).toEqual(['voltage/ac_input', 'temperature/internal']);
    expect(requests.slice(4)).toEqual(['83 02 40 27', '83 02 40 30']);
  });
});

test('offline comes before None, and values before online', async () => {
  const { rig } = await startPsu();
  let mark = rig.broker.messages.all.length;
  rig.hardware.hid.unplug('1-1');
  await rig.advance(100);
  expect(messagesSince(rig, mark)[0]).toBe('psu/status offline');
  const { 'energy/output': energy, ...readings } = rig.values('psu');
  expect([energy, ...new Set(Object.values(readings))]).toEqual(['0', 'None']);
  expect(rig.info('psu').cause).toBe('the supply was unplugged');

  mark = rig.broker.messages.all.length;
  plugZdpms(rig);
  await rig.advance(2500);
  expect(messagesSince(rig, mark).findLast((message) => message.startsWith('psu/'))).toBe('psu/status online');
  expect(messagesSince(rig, mark)).toContain('psu/voltage/5v 5.008');
  expect(rig.info('psu').cause).toBeUndefined();
});
