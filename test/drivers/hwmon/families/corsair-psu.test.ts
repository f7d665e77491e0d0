import { expect, test } from 'vitest';
import { CorsairSimulator } from '../../../../src/simulators/corsair.js';
import { channelFiles } from '../../../../src/simulators/desktop.js';
import { Rig } from '../../../support/rig.js';
import { entities, observe, onlineIds } from '../support.js';

const id = 'corsairpsu_usb-sim-1-1';

/** The simulated supply's values, as the kernel's driver shows them. */
const kernelFiles = {
  name: 'corsairpsu',
  'device/uevent': 'DRIVER=corsair-psu\nHID_ID=0003:00001B1C:00001C0D\nHID_PHYS=usb-sim-1-1/input0\nHID_UNIQ=',
  ...channelFiles('in0', { label: 'v_in', input: 230_000 }),
  ...channelFiles('in1', { label: 'v_out +12v', input: 12_125 }),
  ...channelFiles('in2', { label: 'v_out +5v', input: 5031 }),
  ...channelFiles('in3', { label: 'v_out +3.3v', input: 3313 }),
  curr1_label: 'curr in',
  ...channelFiles('curr2', { label: 'curr +12v', input: 9500 }),
  ...channelFiles('curr3', { label: 'curr +5v', input: 2500 }),
  ...channelFiles('curr4', { label: 'curr +3.3v', input: 1250 }),
  ...channelFiles('power1', { label: 'power total', input: 136e6 }),
  ...channelFiles('power2', { label: 'power +12v', input: 114e6 }),
  ...channelFiles('power3', { label: 'power +5v', input: 12.5e6 }),
  ...channelFiles('power4', { label: 'power +3.3v', input: 4e6 }),
  ...channelFiles('temp1', { label: 'vrm temp', input: 41_250, crit: 70_000 }),
  ...channelFiles('temp2', { label: 'case temp', input: 32_500, crit: 70_000 }),
  ...channelFiles('fan1', { label: 'psu fan', input: 620 }),
  pwm1: 69,
  pwm1_enable: 2,
};

function plug(rig, hasHwmon) {
  const wire = rig.hardware.hid.plug('1-1', new CorsairSimulator(), { hasHwmon });
  const requests = [];
  wire.onRequest = (request) => requests.push(request);
  const device = 'pci0000:00/0000:00:14.0/usb1/1-1/1-1:1.0/0003:1B1C:1C0D.0005';
  return { requests, ...(hasHwmon && observe(rig.hardware.sysfs.add({ device, files: kernelFiles }))) };
}

test('unlisted, the supply appears once, through hwmon, with the topics and entities of the direct driver', async () => {
  const rig = new Rig();
  plug(rig, false);
  await rig.start();
  const shared = (all) => Object.fromEntries(Object.entries(all).filter(([key]) => !/^duration|rail_mode/.test(key)));
  const direct = { values: shared(rig.values(id)), entities: shared(entities(rig, id)), name: rig.info(id).name };
  expect(direct.values).toMatchObject({ 'voltage/12v': '12.125', 'setting/pwm1': '27', 'energy/output': '0' });
  await rig.stop();

  const { requests } = plug(rig, true);
  await rig.start();
  await rig.advance(5000);
  expect(onlineIds(rig)).toEqual([id]);
  expect(rig.info(id).driver).toBe('hwmon');
  expect({ values: rig.values(id), entities: entities(rig, id), name: rig.info(id).name }).toEqual(direct);
  expect(requests).toEqual([]);
});

test('listed with the direct driver, its hwmon chip is never read', async () => {
  const rig = new Rig();
  const { reads } = plug(rig, true);
  await rig.start({ devices: { psu: { driver: 'corsair' } } });
  await rig.advance(5000);
  expect(onlineIds(rig)).toEqual(['psu']);
  expect(reads).toEqual(['name', 'device/uevent']);
});

test('a fan command through hwmon names the driver that can carry it out', async () => {
  const rig = new Rig();
  const { writes } = plug(rig, true);
  await rig.start({ devices: { psu: { driver: 'hwmon', chip: 'corsairpsu', allow: ['*'] } } });
  expect((await rig.set('psu', 'pwm1_enable', 'manual')).error).toMatch(/"driver: corsair"/);
  expect(writes).toEqual([]);
});
