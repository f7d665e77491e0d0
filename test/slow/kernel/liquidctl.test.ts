import { beforeAll, expect, test } from 'vitest';
import { useGuest } from './guest.js';

const guest = useGuest();
// Emulation is slow, so replies get more time than usual.
const listed = (driver, listing = {}) => ({ discover: [], devices: { psu: { driver, timeout: '2s', ...listing } } });
const isSettingWrite = (request) => /^02(?!00)/.test(request);

/** liquidctl's status of one supply, by its names. */
async function liquidctl(match) {
  const [{ status }] = JSON.parse(await guest.run(`liquidctl --match ${match} status --json`));
  return Object.fromEntries(status.map(({ key, value }) => [key, value]));
}

async function read(config) {
  const { status, stdout, stderr } = await guest.hwmon2mqtt(['read', '--json'], config).exited;
  expect(status, stderr).toBe(0);
  return JSON.parse(stdout);
}

function railNames(rails) {
  const kinds = ['voltage', 'current', 'power'];
  return Object.fromEntries(
    Object.entries(rails).flatMap(([theirs, ours]) =>
      kinds.map((kind) => [`${theirs} output ${kind}`, `${kind}/${ours}`]),
    ),
  );
}

/** Every measurement of liquidctl's must have a name of ours, and the same value to three decimals. */
function expectAgreement(ours, theirs, names) {
  const measured = Object.keys(theirs).filter((name) => typeof theirs[name] === 'number' && !/^Estimated/.test(name));
  expect(measured.sort()).toEqual(Object.keys(names).sort());
  for (const name of measured) expect(ours[names[name]], name).toBe(Number(theirs[name].toFixed(3)));
}

let corsair;
beforeAll(async () => {
  corsair = await guest.usbSupply(0, 'corsair', 'CorsairSimulator');
  await corsair.plug();
});

test('the bridge and liquidctl agree on a Corsair, which reading does not change', async () => {
  const { psu } = await read(listed('corsair'));
  const theirs = await liquidctl('RM1000i');
  expectAgreement(psu, theirs, {
    ...railNames({ '+12V': '12v', '+5V': '5v', '+3.3V': '3v3' }),
    'Input voltage': 'voltage/ac_input',
    'Total power output': 'power/output',
    'VRM temperature': 'temperature/vrm',
    'Case temperature': 'temperature/case',
    'Fan speed': 'fan/fan1',
    'Current uptime': 'duration/uptime',
    'Total uptime': 'duration/total_uptime',
  });
  expect([psu['setting/rail_mode'], theirs['+12V OCP mode']]).toEqual(['multi', 'Multi rail']);
  expect([psu['setting/pwm1_enable'], theirs['Fan control mode']]).toEqual(['auto', 'Hardware']);
  expect(corsair.requests().filter(isSettingWrite)).toEqual([]);
});

test('each reads the settings that the other wrote, and the bridge gives the fan back as it found it', async () => {
  const { mqtt } = guest;
  const psu = 'hwmon2mqtt/guest/psu';
  await guest.run('liquidctl --match RM1000i set fan speed 64');
  const bridge = guest.hwmon2mqtt([], listed('corsair', { allow: ['rail_mode', 'pwm1'] }));
  await mqtt.until(`${psu}/status`, 'online');
  expect(mqtt.latest.get(`${psu}/setting/pwm1_enable`)).toBe('manual');
  expect(mqtt.latest.get(`${psu}/setting/pwm1`)).toBe('64');

  expect(await mqtt.set(psu, 'rail_mode', 'single')).toMatchObject({ ok: true });
  expect(await mqtt.set(psu, 'pwm1', '45')).toMatchObject({ ok: true, value: 45 });
  expect((await bridge.kill()).status).toBe(0);
  expect(await liquidctl('RM1000i')).toMatchObject({ '+12V OCP mode': 'Single rail', 'Fan control mode': 'Software' });
  const writes = corsair.requests().filter(isSettingWrite);
  expect(writes.map((request) => request.slice(2, 6))).toEqual(['f001', '3b40', 'd801', '3b2d', 'f001', '3b40']);
});

test('the bridge and liquidctl agree on an NZXT', async () => {
  const nzxt = await guest.usbSupply(1, 'nzxt', 'NzxtSimulator');
  await nzxt.plug();
  const { psu } = await read(listed('nzxt'));
  const theirs = await liquidctl('E500');
  expectAgreement(psu, theirs, {
    ...railNames({
      '+12V peripherals': '12v_peripherals',
      '+12V EPS/ATX12V': '12v_eps',
      '+12V motherboard/PCI-e': '12v_motherboard',
      '+5V combined': '5v',
      '+3.3V combined': '3v3',
    }),
    Temperature: 'temperature/internal',
    'Fan speed': 'fan/fan1',
  });
  expect(theirs['Firmware version']).toMatch(/^A017\//);
  await nzxt.unplug();
});

test('a Corsair that the kernel driver holds is driven only when listed, and check explains the conflict', async () => {
  await corsair.unplug();
  await guest.run('modprobe corsair-psu');
  await corsair.plug();
  await guest.run('until [ -e /sys/class/hidraw/*/device/hwmon ]; do sleep 0.1; done');
  const [chip] = Object.values(JSON.parse(await guest.run('sensors -j "corsairpsu-*"')));

  // The bridge's first request would be a handshake.
  const handshakes = () => corsair.requests().filter((request) => request.startsWith('fe03')).length;
  const before = handshakes();
  const unlisted = await guest.hwmon2mqtt(['check'], { discover: ['usb'] }).exited;
  expect(unlisted.stdout).toMatch(/note +corsairpsu_usb-dummy_hcd_0-1: is not read: the kernel driver corsair-psu/);
  expect(handshakes()).toBe(before);

  const { status, stdout } = await guest.hwmon2mqtt(['check'], listed('corsair')).exited;
  expect(stdout).toMatch(/ok +psu: Corsair RM1000i/);
  expect(stdout).toMatch(/warn +psu: the kernel driver corsair-psu .*"sensors" can show errors or wrong values/);
  expect([status, handshakes()]).toEqual([0, before + 1]);

  const { psu } = await read(listed('corsair'));
  expect([psu['voltage/12v'], psu['current/5v'], psu['power/3v3']]).toEqual([
    chip['v_out +12v'].in1_input,
    chip['curr +5v'].curr3_input,
    chip['power +3.3v'].power4_input,
  ]);
});
