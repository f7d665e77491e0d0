import { describe, expect, test } from 'vitest';
import { channelFiles } from '../../../../src/simulators/desktop.js';
import { startChip } from '../support.js';

describe('limits that nobody set', () => {
  test.each([
    [{ min: 0, max: 0 }, undefined, 'OFF'],
    [{ min: 127_000, max: 127_000 }, undefined, 'OFF'],
    [{ min: 90_000, max: 20_000 }, undefined, 'OFF'],
    [{ min: -273_150, max: 65_261_850 }, undefined, 'OFF'],
    [{ crit: 0 }, undefined, 'OFF'],
    [{ min: -150, max: 65_261_850 }, { min: -0.15 }, 'ON'],
    [{ min: 0, max: 30_000 }, { min: 0, max: 30 }, 'ON'],
    [{}, undefined, 'ON'],
  ])('%j shows as %j, and its alarm makes alarm/any %s', async (limits, shown, any) => {
    const { rig } = await startChip({
      ...channelFiles('temp1', { input: 40_000, alarm: 1, ...limits }),
      fan1_fault: 0,
    });
    expect(rig.info('chip').channels['temperature/temp1'].limits).toEqual(shown);
    expect(rig.values('chip')).toMatchObject({ 'alarm/temperature_temp1_alarm': 'ON', 'alarm/any': any });
  });

  test("a PMBus supply's ffff is no reading, limit or alarm, and its input is its total", async () => {
    const { rig } = await startChip({
      ...channelFiles('in1', { label: 'vin', input: 245_250, max: -500, max_alarm: 1 }),
      ...channelFiles('in2', { label: 'vcap', input: -500 }),
      ...channelFiles('in3', { label: 'vout1', input: 54_511, crit: 255_996, rated_max: 56_136 }),
      ...channelFiles('power1', { label: 'pin', input: 33_250_000, max: -500_000, alarm: 1 }),
      ...channelFiles('fan1', { input: 10_000, fault: 0 }),
      ...channelFiles('fan2', { input: -1, alarm: 1, fault: 1 }),
    });
    expect(rig.values('chip')).toMatchObject({
      'voltage/vin': '245.25',
      'voltage/vcap': 'None',
      'fan/fan2': 'None',
      'alarm/voltage_vin_max': 'ON',
      'alarm/any': 'OFF',
      'energy/pin': '0',
    });
    const { channels } = rig.info('chip');
    expect(channels['voltage/vout1'].limits).toEqual({ rated_max: 56.136 });
    expect(channels['energy/pin'].side).toBe('input');
  });

  test('a fan that worked and then fails does raise alarm/any', async () => {
    const { rig, chip } = await startChip({ fan1_input: 900, fan1_fault: 0 });
    chip.set({ fan1_input: -1, fan1_fault: 1 });
    await rig.advance(1000);
    expect(rig.value('chip/alarm/any')).toBe('ON');
  });

  test('a chassis switch counts once it has been seen closed', async () => {
    const options = { writable: /intrusion/, listing: { allow: ['clear_intrusion0'] } };
    const { rig, chip } = await startChip({ intrusion0_alarm: 1, fan1_fault: 0 }, options);
    expect(rig.value('chip/alarm/any')).toBe('OFF');
    expect(await rig.set('chip', 'clear_intrusion0', 'PRESS')).toMatchObject({ ok: true });
    await rig.advance(1000);
    chip.set({ intrusion0_alarm: 1 });
    await rig.advance(1000);
    expect(rig.value('chip/alarm/any')).toBe('ON');
  });
});
