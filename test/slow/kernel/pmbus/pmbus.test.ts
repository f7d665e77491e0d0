import { beforeAll, describe, expect, test } from 'vitest';
import { SupplySimulator } from '../../../../src/simulators/pmbus/supply.js';
import { hostAddress, useGuest } from '../guest.js';
import { asChannels, bind, busNumber, disagreements, modules } from './linux.js';
import { QemuChips } from './qemu-chips.js';
import { startRelay } from './relay.js';

const addresses = { adm1272: 0x10, max31785: 0x52, max34451: 0x4e, isl69260: 0x60 };
const chips = new QemuChips();
const supply = new SupplySimulator();
const supplyAddress = 0x58;

const guest = useGuest(async (cleanUp) => {
  await chips.start(new Map(Object.entries(addresses).map(([model, address]) => [address, model])), cleanUp);
  const transfer = (address, sent, length) => {
    if (address !== supplyAddress) return chips.transfer(address, sent, length);
    return length > 0 ? supply.answer(address, sent, length) : supply.receive(address, sent) && [];
  };
  return { 4000: await startRelay(transfer, cleanUp) };
});

/** `pi` has plain I²C but no block read; `pc` has SMBus only; `stub` is the kernel's i2c-stub. */
const buses = {};

beforeAll(async () => {
  await guest.run(`modprobe i2c-dev
    modprobe i2c-stub chip_addr=0x34,0x40 functionality=0x0f7f0000 bank_reg=0,0 bank_mask=1,1 bank_start=0x20,0x20 bank_end=0x97,0x97
    cd ${modules}; insmod i2c-relay.ko host=${hostAddress} port=4000
    for module in pmbus_core pmbus adm1275 isl68137 max31785 max34440 ucd9000; do insmod $module.ko; done`);
  for (const [kind, name] of Object.entries({ pi: 'relay-pi', pc: 'relay-pc', stub: 'SMBus stub' })) {
    buses[kind] = await busNumber(guest, name);
  }
});

const listing = (bus, address, more) => ({ driver: 'pmbus', bus, address, timeout: '30s', ...more });
const readingsOf = (values) =>
  Object.keys(values).filter((key) => /^(voltage|current|power|temperature|fan)\//.test(key));
const limitsOf = (values) => Object.keys(values).filter((key) => /^setting\/.*_(l?crit|min|max|cap)$/.test(key));

async function read(devices) {
  const { status, stdout, stderr } = await guest.hwmon2mqtt(['read', '--json'], { discover: [], devices }).exited;
  expect(status, stderr).toBe(0);
  return JSON.parse(stdout);
}

async function linuxView(bus, name, address) {
  const bound = await bind(guest, bus, name, address);
  const files = await bound.files();
  await bound.unbind();
  return { files, channels: asChannels(files) };
}

describe("QEMU's chip models", () => {
  const all = (bus) =>
    Object.fromEntries(
      Object.entries(addresses).map(([chip, at]) => [
        chip,
        listing(bus, at, { chip, ...(chip === 'adm1272' && { shunt: 1 }) }),
      ]),
    );
  const linux = {};
  let unsampled, ours;

  beforeAll(async () => {
    await chips.set('adm1272', { vin: 47_250, vout: 46_900, iout: 18_500, pin: 870 });
    await chips.set('max34451', { 'vout[0]': 3312, 'vout[7]': 1187, 'vout[15]': 2047, 'temperature[2]': 4125 });
    await chips.set('isl69260', { 'vin[0]': 1203, 'vout[1]': 874, 'iout[0]': 1234, 'pout[1]': 77, 'temp2[0]': 61 });
    // The model's temperatures and voltages have no inputs, but its fans follow their commands.
    await guest.run(`i2cset -y ${buses.pi} 0x52 0 1; i2cset -y ${buses.pi} 0x52 0x3b 5000 w`);
    unsampled = await read({ hsc: listing(buses.pi, addresses.adm1272, { chip: 'adm1272', shunt: 0.3 }) });
    // Linux goes first, because it switches on the ADM1272's output voltage.
    for (const [chip, address] of Object.entries(addresses))
      linux[chip] = (await linuxView(buses.pc, chip, address)).channels;
    ours = await read(all(buses.pi));
    // Linux takes the MAX31785's millivolts for volts.
    for (const key of Object.keys(linux.max31785)) if (key.includes('/vout')) linux.max31785[key] /= 1000;
  });

  test('an ADM1272 gives the inputs that were set, and no output voltage while it does not sample it', () => {
    const { hsc } = unsampled;
    expect(hsc['voltage/vin']).toBeCloseTo(47.25, 1);
    expect(Math.abs(hsc['current/iout1'] - 18.5)).toBeLessThan(0.1);
    expect(Math.abs(hsc['power/pin'] - 870)).toBeLessThan(1);
    expect(hsc['voltage/vout1']).toBeNull();
  });

  test.each([
    ['adm1272', 5, ['temperature/temp1']],
    ['max34451', 21, []],
    ['isl69260', 17, ['voltage/vmon']],
    ['max31785', 23, Array.from({ length: 11 }, (_, index) => `temperature/temp${index + 1}`)],
  ])("%s agrees with Linux's driver on its %i readings and their limits", (chip, count, none) => {
    expect(readingsOf(ours[chip])).toHaveLength(count);
    // Linux publishes what cannot be a reading: -758 °C, an all-ones word, a sensor that is switched off.
    expect(readingsOf(ours[chip]).filter((key) => ours[chip][key] === null)).toEqual(none);
    const keys = [...readingsOf(ours[chip]), ...limitsOf(ours[chip])].filter((key) => !none.includes(key));
    expect(disagreements(ours[chip], linux[chip], keys)).toEqual({});
  });

  test("a MAX31785's voltages and limits are true volts through hwmon too", async () => {
    await guest.run(`i2cset -y ${buses.pi} 0x52 0 17; i2cset -y ${buses.pi} 0x52 0x42 0x0d89 w`);
    const bound = await bind(guest, buses.pi, 'max31785', addresses.max31785);
    const { fans } = await read({ fans: { driver: 'hwmon', chip: 'max31785' } });
    await bound.unbind();
    await guest.run(`i2cset -y ${buses.pi} 0x52 0 17; i2cset -y ${buses.pi} 0x52 0x42 0x7fff w`);
    expect(fans).toMatchObject({ 'setting/vout18_max': 3.465, 'setting/vout18_crit': null });
  });

  test('an adapter with SMBus only gives the same as one with plain I²C', async () => {
    expect(await read(all(buses.pc))).toEqual(ours);
  });
});

describe('i2c-stub', () => {
  const preload = (address, lines) =>
    guest.run(lines.map((line) => `i2cset -y ${buses.stub} ${address} ${line}`).join('\n'));

  test("LINEAR11 and ULINEAR16 on two pages agree with Linux's generic driver, and so does a limit that is written", async () => {
    await preload(0x40, [
      ...['0 1', '0x20 0x13', '0x8b 0x699a w', '0x8c 0xa5fd w', '0x96 0xb200 w', '0x42 0x7000 w', '0 0'],
      ...['0x20 0x17', '0x88 0xf9cc w', '0x89 0xc34d w', '0x97 0x1a71 w', '0x8b 0x1833 w', '0x8c 0xe367 w'],
      ...['0x96 0x0a00 w', '0x8d 0xcd60 w', '0x8e 0xeb20 w', '0x3a 0x80', '0x90 0x1a71 w', '0x4a 0xe320 w'],
    ]);
    const shelf = listing(buses.stub, 0x40, { pages: 2, allow: ['*_max'] });
    const bridge = guest.hwmon2mqtt([], { discover: [], devices: { shelf } });
    const topic = 'hwmon2mqtt/guest/shelf';
    await guest.mqtt.until(`${topic}/status`, 'online');
    expect(await guest.mqtt.set(topic, 'vout2_max', 3.6)).toMatchObject({ ok: true, value: 3.6 });
    expect(await guest.mqtt.set(topic, 'iout1_max', 47.3)).toMatchObject({ ok: true, value: 47.313 });
    expect((await guest.hwmon2mqtt(['read'], { discover: [], devices: { shelf } }).exited).stderr).toMatch(
      /in use by hwmon2mqtt/,
    );
    expect((await bridge.kill()).status).toBe(0);

    const ours = (await read({ shelf })).shelf;
    const { channels } = await linuxView(buses.stub, 'pmbus', 0x40);
    expect(channels).toMatchObject({ 'voltage/vin': 230, 'setting/vout2_max': 3.599, 'setting/iout1_max': 47.312 });
    expect(readingsOf(ours)).toHaveLength(14);
    expect(disagreements(ours, channels, [...readingsOf(ours), ...limitsOf(ours)])).toEqual({});
  });

  test('a duty goes out with exponent 0, a limit with the exponent that it had, and Linux reads the same', async () => {
    await preload(0x40, ['0 0', '0x8c 0x0005 w', '0x46 0x003c w', '0x4a 0xf83c w', '0x3a 0x80', '0x3b 0x0040 w']);
    await preload(0x40, ['0x8d 0x0020 w', '0x90 0x1a71 w']);
    const readings = ['iout', 'temp1', 'fan1'];
    const words = listing(buses.stub, 0x40, { pages: 1, readings, allow: ['iout1_crit', 'iout1_max', 'pwm1'] });
    const bridge = guest.hwmon2mqtt([], { discover: [], interval: '1h', devices: { words } });
    const topic = 'hwmon2mqtt/guest/words';
    const held = async (code) => (await guest.run(`i2cget -y ${buses.stub} 0x40 ${code} w`)).trim();
    await guest.mqtt.until(`${topic}/status`, 'online');
    for (const [setting, asked, value, code, word] of [
      ['iout1_crit', 45.5, 46, 0x46, '0x002e'],
      ['iout1_max', 25.2, 25, 0x4a, '0xf832'],
      ['pwm1', 30, 30, 0x3b, '0x001e'],
      ['pwm1', 100, 100, 0x3b, '0x0064'],
    ]) {
      expect(await guest.mqtt.set(topic, setting, asked)).toMatchObject({ ok: true, value });
      expect(await held(code)).toBe(word);
    }
    expect((await bridge.kill()).status).toBe(0);
    expect(await held(0x3b)).toBe('0x0040');
    const { channels } = await linuxView(buses.stub, 'bmr453', 0x40);
    expect(channels).toMatchObject({ 'setting/iout1_crit': 46, 'setting/iout1_max': 25 });
  });

  describe('a UCD90160', () => {
    let ours, linux, throughHwmon;

    beforeAll(async () => {
      const id = [...Buffer.from('UCD90160|2.3')].join(' ');
      await preload(0x34, [
        ...[`0xfd ${id} s`, '0xd5 0x20 0x21 s', '0xd6 2', '0xf3 0 2 0 0 s', '0xea 1 2 0 0 s'],
        ...['0 1', '0x20 0x13', '0x8b 0x699a w', '0x40 0x7333 w', '0 0', '0x20 0x15', '0x8b 0x5fd3 w', '0x8d 0xf086 w'],
      ]);
      ours = (await read({ ucd: listing(buses.stub, 0x34, { chip: 'ucd90160' }) })).ucd;
      const bound = await bind(guest, buses.stub, 'ucd90160', 0x34);
      linux = asChannels(await bound.files());
      throughHwmon = (await read({ ucd: { driver: 'hwmon', chip: 'ucd90160' } })).ucd;
      await bound.unbind();
    });

    test("agrees with Linux's driver, and shows its input fault", () => {
      expect(readingsOf(ours)).toEqual(['voltage/vout1', 'voltage/vout2', 'temperature/temp1']);
      expect(disagreements(ours, linux, [...readingsOf(ours), ...limitsOf(ours)])).toEqual({});
      expect(ours).toMatchObject({
        'alarm/gpi2_fault': 'ON',
        'text/mfr_status': '0x00020000',
        'flag/faults_logged': 'ON',
      });
    });

    test('keeps its names when it is read through hwmon', () => {
      const names = [...readingsOf(ours), 'alarm/voltage_vout2_crit', 'setting/vout2_crit'];
      expect(names.filter((name) => !(name in throughHwmon))).toEqual([]);
    });
  });
});

test.each(['pi', 'pc'])('with PEC on a %s, a supply takes a limit and has its latched fault cleared', async (kind) => {
  const topic = `hwmon2mqtt/guest/${kind}`;
  const devices = { [kind]: listing(buses[kind], supplyAddress, { allow: ['vout1_max'] }) };
  const bridge = guest.hwmon2mqtt([], { discover: [], devices });
  await guest.mqtt.until(`${topic}/status`, 'online');
  expect(JSON.parse(guest.mqtt.latest.get(`${topic}/info`))).toMatchObject({ model: 'PS-750', details: { pec: true } });
  const volts = { pi: 12.5, pc: 12.25 }[kind];
  expect(await guest.mqtt.set(topic, 'vout1_max', volts)).toMatchObject({ ok: true });
  expect(supply.cell(0, 0x42).value).toBe(volts * 512);

  supply.latches(0).latch(0x7c, 0x10);
  await guest.mqtt.until(`${topic}/alarm/voltage_vin_lcrit`, 'ON');
  await guest.mqtt.until(`${topic}/alarm/voltage_vin_lcrit`, 'OFF');
  expect((await bridge.kill()).status).toBe(0);
  expect(supply.violations).toEqual([]);
});

test("a fan is commanded as Linux's driver reads it, and the chip is left alone once that driver binds", async () => {
  const topic = 'hwmon2mqtt/guest/fans';
  const fans = listing(buses.pi, addresses.max31785, { chip: 'max31785', include: ['fan/fan3'], allow: ['*'] });
  const bridge = guest.hwmon2mqtt([], { discover: [], interval: '1h', devices: { fans } });
  await guest.mqtt.until(`${topic}/status`, 'online');
  expect(await guest.mqtt.set(topic, 'pwm3_enable', 'rpm')).toMatchObject({ ok: true });
  expect(await guest.mqtt.set(topic, 'fan3_target', 4200)).toMatchObject({ ok: true, value: 4200 });

  const bound = await bind(guest, buses.pi, 'max31785', addresses.max31785);
  expect(await bound.files()).toMatchObject({ pwm3_enable: '2', fan3_target: '4200' });

  const refused = await guest.mqtt.set(topic, 'fan3_target', 5000);
  expect(refused.error).toMatch(/a kernel driver owns this address.*"driver: hwmon"/);

  await bound.unbind();
  // The model starts at full speed, to which the bridge restores it.
  expect((await bridge.kill()).status).toBe(0);
  expect((await linuxView(buses.pi, 'max31785', addresses.max31785)).files).toMatchObject({
    pwm3_enable: '0',
    fan3_target: '0',
  });
});

test('a missing bus, a silent address and an owned one each say what to do', async () => {
  const bound = await bind(guest, buses.stub, 'bmr453', 0x40);
  const devices = { a: listing(99, 0x58), b: listing(buses.pi, 0x59), c: listing(buses.stub, 0x40) };
  const { status, stdout } = await guest.hwmon2mqtt(['check'], { discover: [], devices }).exited;
  await bound.unbind();
  expect(stdout).toMatch(/a: \/dev\/i2c-99 does not exist; run "modprobe i2c-dev"/);
  expect(stdout).toMatch(/b: no PMBus status can be read \(no acknowledgement\); check the wiring/);
  expect(stdout).toMatch(/c: a kernel driver owns this address.*"driver: hwmon"/);
  expect(status).toBe(1);
});
