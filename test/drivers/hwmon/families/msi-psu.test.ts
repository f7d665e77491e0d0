import { expect, test } from 'vitest';
import { channelFiles } from '../../../../src/simulators/desktop.js';
import { MsiSimulator } from '../../../../src/simulators/msi.js';
import { msiRig } from '../../../support/usb-supplies.js';
import { observe, onlineIds } from '../support.js';

const id = 'msipsu_usb-sim-1-1';

/** The simulated supply's values, as the module shows them. */
const files = {
  name: 'msipsu',
  'device/uevent': 'DRIVER=msi-psu\nHID_ID=0003:00000DB0:000056D4\nHID_PHYS=usb-sim-1-1/input0\nHID_UNIQ=',
  ...channelFiles('in0', { label: 'v_in', input: 230_000 }),
  ...channelFiles('in1', { label: 'v_out +12v', input: 12_125 }),
  ...channelFiles('in2', { label: 'v_out +5v', input: 5000 }),
  ...channelFiles('in3', { label: 'v_out +3.3v', input: 3250 }),
  ...channelFiles('curr1', { label: 'curr +12v', input: 20_000 }),
  ...channelFiles('curr2', { label: 'curr +5v', input: 3500 }),
  ...channelFiles('curr3', { label: 'curr +3.3v', input: 2000 }),
  ...channelFiles('power1', { label: 'power total', input: 266e6 }),
  ...channelFiles('temp1', { label: 'psu temp', input: 41_000 }),
  ...channelFiles('fan1', { label: 'psu fan', input: 0 }),
  pwm1: 0,
  pwm1_enable: 2,
};

function withModule() {
  const plugged = msiRig(new MsiSimulator(0x56d4), { hasHwmon: true });
  const device = 'pci0000:00/0000:00:14.0/usb1/1-1/1-1:1.0/0003:0DB0:56D4.0005';
  return { ...plugged, ...observe(plugged.rig.hardware.sysfs.add({ device, files, writable: /^pwm/ })) };
}

test('the supply appears once: through hwmon, with the topics of release 0.2.0, or directly if listed so', async () => {
  const { rig, requests, start } = withModule();
  await rig.start();
  await rig.advance(10_000);
  expect([onlineIds(rig), requests]).toEqual([[id], []]);
  expect(rig.info(id)).toMatchObject({ driver: 'hwmon', name: 'MSI MEG Ai1300P' });
  expect(JSON.parse(rig.value('summary'))).toMatchObject({ power: 266, power_counts: 'supply' });
  const readings = Object.entries(rig.values(id)).filter(([key]) => !/^(setting|energy)\//.test(key));
  expect(readings.map(([key]) => key).sort()).toEqual([
    'current/curr_12v',
    'current/curr_3_3v',
    'current/curr_5v',
    'duty/pwm1',
    'fan/psu_fan',
    'power/power_total',
    'temperature/psu_temp',
    'voltage/v_in',
    'voltage/v_out_12v',
    'voltage/v_out_3_3v',
    'voltage/v_out_5v',
  ]);
  await rig.stop();

  await start();
  expect(onlineIds(rig)).toEqual(['psu']);
  expect(rig.value('psu/power/output')).toBe('266');
});

test('its fan is shown as automatic, and is never set', async () => {
  const { rig, writes } = withModule();
  await rig.start({ devices: { psu: { driver: 'hwmon', chip: 'msipsu', allow: ['*'] } } });
  expect(rig.value('psu/setting/pwm1_enable')).toBe('auto');
  expect((await rig.set('psu', 'pwm1_enable', 'manual')).error).toMatch(/saves each duty/);
  expect(writes).toEqual([]);
});
