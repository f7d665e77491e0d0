import { beforeAll, expect, test } from 'vitest';
import { tenSensors } from '../../support/zdpms.js';
import { useGuest } from './guest.js';

const guest = useGuest();
const psu = 'hwmon2mqtt/guest/psu';
// Emulation is slow: an exchange can take most of the usual 100 ms.
const listing = { driver: 'zdpms', timeout: '2s', usb_port: '1-1', allow: ['rail_mode'] };
const config = { discover: [], devices: { psu: listing } };

let supply;
beforeAll(async () => {
  supply = await guest.usbSupply(0, 'zdpms', 'ZdpmsSimulator');
  await supply.plug();
});

test('the supply is read over real USB, takes a command, and survives a replug', async () => {
  const { mqtt } = guest;
  const bridge = guest.hwmon2mqtt([], config);
  await mqtt.until(`${psu}/status`, 'online');
  const published = () =>
    Object.fromEntries(Object.keys(tenSensors).map((key) => [key, mqtt.latest.get(`${psu}/${key}`)]));
  expect(published()).toEqual(tenSensors);

  expect(await mqtt.set(psu, 'rail_mode', 'dual')).toEqual({ ok: true, setting: 'rail_mode', value: 'dual' });
  await supply.receives('82 03 40 26 02');

  const second = await guest.hwmon2mqtt(['read'], config).exited;
  expect(second.status).toBe(1);
  expect(second.stderr).toMatch(/in use by hwmon2mqtt \(process \d+\)/);

  const descriptors = () => guest.run('ls /proc/$(pgrep -of "^node .*main.js")/fd | wc -l');
  const before = await descriptors();
  await supply.unplug();
  await mqtt.until(`${psu}/status`, 'offline');
  await mqtt.until(`${psu}/voltage/5v`, 'None');
  await supply.plug();
  await mqtt.until(`${psu}/status`, 'online');
  expect(published()).toEqual(tenSensors);
  expect(mqtt.latest.get(`${psu}/setting/rail_mode`)).toBe('None');
  expect(Number(await descriptors())).toBeLessThanOrEqual(Number(before));

  expect((await bridge.kill()).status).toBe(0);
  await mqtt.until('hwmon2mqtt/guest/status', 'offline');
  expect(supply.requests().filter((request) => request.startsWith('82034026'))).toHaveLength(1);
});

test('two supplies are found with no listing, each under the id of its port', async () => {
  const other = await guest.usbSupply(1, 'zdpms', 'ZdpmsSimulator');
  await other.plug();
  const bridge = guest.hwmon2mqtt([], { discover: ['usb'] });
  await guest.mqtt.until('hwmon2mqtt/guest/zdpms_usb-dummy_hcd_0-1/voltage/ac_input', '230');
  await guest.mqtt.until('hwmon2mqtt/guest/zdpms_usb-dummy_hcd_1-1/voltage/ac_input', '230');
  expect((await bridge.kill()).status).toBe(0);
  await other.unplug();
});

test('a missing system library is named, with its package', async () => {
  await guest.run('cd /usr/lib/x86_64-linux-gnu; mv libusb-1.0.so.0 libusb.hidden');
  const { status, stdout } = await guest.hwmon2mqtt(['check'], config).exited;
  await guest.run('cd /usr/lib/x86_64-linux-gnu; mv libusb.hidden libusb-1.0.so.0');
  expect(stdout).toMatch(/FAIL +psu: the system library libusb-1.0.so.0 is missing; .*apt install libusb-1.0-0/);
  expect(status).toBe(1);
});
