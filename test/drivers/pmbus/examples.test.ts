import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { pmbusScenes } from '../../../src/simulators/demo/pmbus.js';
import { SupplySimulator } from '../../../src/simulators/pmbus/supply.js';
import { Rig } from '../../support/rig.js';
import { Bench } from './bench.js';

test("the manual's DS1200 reads what is consistent, and names what is missing", async () => {
  const manual = readFileSync(new URL('../../../docs/devices/pmbus.md', import.meta.url), 'utf8');
  const listing = parse(/```yaml\n(devices:\n {2}ds1200:[^`]*)```/.exec(manual)[1]).devices.ds1200;
  const bench = new Bench(() => new SupplySimulator());
  bench.chip.cell(0, 0x20).value = 0x40;
  bench.chip.cell(0, 0x8b).value = 0x2ee0;
  await bench.run(listing);
  expect(bench.readings).toMatchObject({ 'voltage/vin': '230', 'voltage/vout1': '12', 'current/iout1': 'None' });
  expect(bench.logged(/is None.*"coefficients"/).map((line) => line.split(' ')[0])).toEqual([
    'current/iout1',
    'temperature/temp1',
  ]);
});

test('the demo has three healthy devices, which give Home Assistant every kind of control', async () => {
  const rig = new Rig();
  const scenes = pmbusScenes.map((build) => build(rig.hardware));
  for (const scene of scenes) scene.advance(0);
  await rig.start({ discover: [], devices: Object.assign({}, ...scenes.map(({ devices }) => devices)) });
  const ids = ['shelf', 'fans', 'sequencer'];
  expect(ids.map((id) => rig.value(`${id}/alarm/any`))).toEqual(['OFF', 'OFF', 'OFF']);
  const platforms = ids.flatMap((id) => Object.values(rig.discovery(id).components).map(({ platform }) => platform));
  expect(platforms).toEqual(expect.arrayContaining(['number', 'select', 'switch', 'button']));
  expect(rig.logs.filter(({ level }) => level !== 'info')).toEqual([]);
});
