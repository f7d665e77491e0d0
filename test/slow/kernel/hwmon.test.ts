import { beforeAll, expect, test } from 'vitest';
import { useGuest } from './guest.js';

const guest = useGuest();
const id = 'lm75_virtual_stub_driver_48';
const chip = `hwmon2mqtt/guest/${id}`;
let bus;

/** The LM75's registers are words, high byte first, and SMBus sends the low byte first. */
const setRegister = (register, halfDegrees) => {
  const word = (halfDegrees << 7) & 0xffff;
  return guest.run(`i2cset -f -y ${bus} 0x48 ${register} ${((word & 0xff) << 8) | (word >> 8)} w`);
};
const sensors = async () => Object.values(JSON.parse(await guest.run('sensors -j')))[0].temp1;

beforeAll(async () => {
  await guest.run('modprobe -a i2c-dev lm75; modprobe i2c-stub chip_addr=0x48');
  bus = /i2c-(\d+)\s.*stub/.exec(await guest.run('i2cdetect -l'))[1];
  await setRegister(0, 51);
  await setRegister(2, 150);
  await setRegister(3, 160);
  await guest.run(`echo lm75 0x48 > /sys/bus/i2c/devices/i2c-${bus}/new_device`);
});

test('read agrees with lm-sensors on a chip bound to a real driver', async () => {
  const { stdout } = await guest.hwmon2mqtt(['read', '--json'], { discover: ['hwmon'] }).exited;
  const { temp1_input, temp1_max, temp1_max_hyst } = await sensors();
  expect(temp1_input).toBe(25.5);
  expect(JSON.parse(stdout)).toEqual({
    [id]: {
      'temperature/temp1': temp1_input,
      'setting/temp1_max': temp1_max,
      'setting/temp1_max_hyst': temp1_max_hyst,
    },
  });
});

test('the bridge follows the chip, writes a limit, and sees it unbound and bound again', async () => {
  const { mqtt } = guest;
  const devices = { [id]: { driver: 'hwmon', chip: 'lm75', allow: ['temp1_max'] } };
  const bridge = guest.hwmon2mqtt([], { discover: [], devices });
  await mqtt.until(`${chip}/temperature/temp1`, '25.5');
  await mqtt.until('hwmon2mqtt/guest/status', 'online');
  await setRegister(0, -21);
  await mqtt.until(`${chip}/temperature/temp1`, '-10.5');

  // The chip keeps half degrees, up to 125 °C.
  expect(await mqtt.set(chip, 'temp1_max', 61.4)).toEqual({ ok: true, setting: 'temp1_max', value: 61.5 });
  expect((await sensors()).temp1_max).toBe(61.5);
  expect(await mqtt.set(chip, 'temp1_max', 150)).toMatchObject({ ok: true, value: 125 });

  const tell = (verb) => `echo ${bus}-0048 > /sys/bus/i2c/drivers/lm75/${verb}`;
  await guest.run(tell('unbind'));
  await mqtt.until(`${chip}/status`, 'offline');
  await mqtt.until(`${chip}/temperature/temp1`, 'None');
  await guest.run(tell('bind'));
  await mqtt.until(`${chip}/status`, 'online');
  expect(mqtt.latest.get(`${chip}/temperature/temp1`)).toBe('-10.5');

  // Too quick for a scan to see the gap: the same path is another folder.
  await guest.run(`${tell('unbind')}; ${tell('bind')}`);
  await setRegister(0, 60);
  await mqtt.until(`${chip}/temperature/temp1`, '30');
  expect((await bridge.kill()).status).toBe(0);
});

test("a Corsair supply has the same id and values through the kernel's driver as when driven directly", async () => {
  const supply = await guest.usbSupply(0, 'corsair', 'CorsairSimulator');
  const read = async (discover) => {
    const { stdout } = await guest.hwmon2mqtt(['read', '--json'], { discover }).exited;
    return JSON.parse(stdout)['corsairpsu_usb-dummy_hcd_0-1'];
  };
  await supply.plug();
  const direct = await read(['usb']);
  await guest.run('modprobe corsair-psu; until [ -e /sys/class/hidraw/*/device/hwmon ]; do sleep 0.1; done');
  const throughKernel = await read(['usb', 'hwmon']);
  const measured = Object.keys(direct).filter((key) => !/^(duration|setting|alarm|text)\//.test(key));
  expect(Object.keys(throughKernel)).toEqual(expect.arrayContaining(measured));
  // The kernel cuts off after three decimals, where the bridge rounds.
  for (const key of measured) expect(throughKernel[key], key).toBeCloseTo(direct[key], 2);
  expect(measured).toHaveLength(14);
  expect([direct['alarm/any'], throughKernel['alarm/any']]).toEqual(['OFF', 'OFF']);
});
