import { expect, test } from 'vitest';
import { BmcSimulator } from '../../../src/simulators/power/bmc.js';
import { startFan } from './support.js';

test.each([
  ['leave a held fan alone', {}, false],
  ['speed it up where the config has critical', { channels: { 'temperature/inlet_temp': { critical: 45 } } }, true],
])("a BMC's critical temperatures %s", async (_, listing, released) => {
  const bmc = new BmcSimulator();
  const { rig, fan, drive } = await startFan('nct6798', {
    config: { devices: { bmc: { driver: 'ipmi', ...listing } } },
    prepare: ({ hardware }) => (hardware.ipmi.bmc = bmc),
  });
  await drive(20);
  bmc.sensor(0x04).raw = 128 + 50;
  await rig.advance(12_000);
  expect([rig.value('bmc/alarm/inlet_temp'), fan.duty() === 100]).toEqual(['ON', released]);
});

test.each([
  ['at its slowdown temperature', {}, 95],
  ['that names only margins, at 90 °C', { shutdownCelsius: -5, slowdownCelsius: -2, workingCelsius: 0 }, 90],
])('an NVIDIA card %s speeds up a held fan', async (_, identity, limit) => {
  let card;
  const prepare = ({ hardware }) => Object.assign((card = hardware.nvidia.add()).identity, identity);
  const { rig, fan, drive } = await startFan('nct6798', { prepare });
  await drive(20);
  for (const celsius of [limit - 1, limit]) {
    card.report.celsius = celsius;
    await rig.advance(3000);
    expect(fan.duty() === 100).toBe(celsius === limit);
  }
});
