import { expect, test } from 'vitest';
import { MsiSimulator } from '../../../src/simulators/msi.js';
import { entities, startChip } from '../../drivers/hwmon/support.js';
import { msiRig } from '../../support/usb-supplies.js';

const files = { temp1_input: 81_000, temp1_max: 80_000, temp1_max_alarm: 1, temp1_fault: 0, temp2_input: 30_000 };
const start = (channels) => startChip(files, { writable: /_max$/, listing: { channels, allow: ['temp1_max'] } });

test("a reading's name reaches its alarms, its limits and the alarm's cause", async () => {
  const { rig } = await start({ 'temperature/temp1': { name: 'Water' }, 'alarm/*_fault': { name: 'Probe lost' } });
  expect(entities(rig, 'chip')).toMatchObject({
    'temperature/temp1': { name: 'Water' },
    'alarm/temperature_temp1_max': { name: 'Water maximum alarm' },
    'alarm/temperature_temp1_fault': { name: 'Probe lost' },
    'setting/temp1_max': { name: 'Water maximum' },
    'temperature/temp2': { name: 'Temperature 2' },
  });
  expect(rig.value('chip/text/alarm_causes')).toBe('Water maximum alarm');
});

test('a name changes no topic and no unique id', async () => {
  const idsWith = async (channels) => {
    const { rig } = await start(channels);
    const ids = Object.entries(entities(rig, 'chip')).map(([topic, { unique_id }]) => [topic, unique_id]);
    await rig.stop();
    return ids;
  };
  expect(await idsWith({ 'temperature/temp1': { name: 'Water' } })).toEqual(await idsWith({}));
});

test("an alarm whose label lacks its reading's gets the name in brackets", async () => {
  const { rig, start } = msiRig(new MsiSimulator(0x808c));
  await start({ channels: { 'fan/fan1': { name: 'Blower' } } });
  expect(rig.info('psu').channels['alarm/fan1'].label).toBe('Fan failure (Blower)');
});
