import { describe, expect, test } from 'vitest';
import { channelFiles } from '../../../../src/simulators/desktop.js';
import { entities, startChip } from '../support.js';
import { isEnabled, publishedValues } from './support.js';

describe('open inputs', () => {
  test.each([
    ['thinkpad', 0, '0'],
    ['amdgpu', 0, '0'],
    ['asusec', -40_000, 'None'],
    ['acme_ec', 0, '0'],
    ['cros_ec', -150, '-0.15'],
    ['acpitz', -200, '-0.2'],
    ['nct6798', -1000, '-1'],
    ['applesmc', 0, '0'],
    // The ends of the scale mean that the probe has come off.
    ['applesmc', -127_000, 'None'],
    ['nct6798', -62_000, 'None'],
    ['nct6798', 127_500, 'None'],
  ])('on %s, %d is None and disabled, and after a real value %s', async (name, raw, later) => {
    const started = await startChip({ name, temp1_input: raw });
    const { rig } = started;
    const channel = () => entities(rig, 'chip')['temperature/temp1'];
    expect([rig.value('chip/temperature/temp1'), channel().enabled_by_default]).toEqual(['None', false]);
    expect(await publishedValues(started, 'temp1_input', 'temperature/temp1', [3000, raw, raw])).toEqual([
      '3',
      later,
      later,
    ]);
    await rig.advance(3000);
    expect(channel().enabled_by_default).toBeUndefined();
  });

  test('a built-in part that drops to 0 °C at once, as after a resume, has no reading', async () => {
    const started = await startChip({ name: 'acme_ec', temp1_input: 52_000 });
    const shown = await publishedValues(started, 'temp1_input', 'temperature/temp1', [0, 0, 47_000]);
    expect(shown).toEqual(['None', 'None', '47']);
  });

  test.each([
    ['tmp117', 'platform/soc/i2c-1/1-0048'],
    ['max31722', 'platform/soc/spi_master/spi0/spi0.0'],
    ['quadro', 'pci0000:00/0000:00:14.0/usb1/1-4'],
    ['ncp15wb473', 'platform/outside'],
  ])('a probe that starts at 0 °C keeps its value: %s', async (name, device) => {
    const { rig } = await startChip({ name, temp1_input: 0, temp2_input: -40_000 }, { device });
    expect(rig.values('chip')).toEqual({ 'temperature/temp1': '0', 'temperature/temp2': '-40' });
    expect(isEnabled(rig, 'temperature/temp1')).toBe(true);
  });

  test.each([
    ['in2_input', -1, 'voltage/vmem', { in2_label: 'VMEM' }],
    ['fan1_input', 3, 'fan/fan1', {}],
  ])("a board's %s of %d is None and disabled", async (file, raw, key, files) => {
    const { rig } = await startChip({ name: 'acme_ec', [file]: raw, ...files });
    expect([rig.value(`chip/${key}`), isEnabled(rig, key)]).toEqual(['None', false]);
  });

  test.each([
    ['acpitz', 29_800, '29.8'],
    ['pm8998_thermal', 37_000, '37'],
    ['it8728', -8000, '-8'],
  ])('on %s, %d is published but disabled until the input has shown a likelier value', async (name, raw, shown) => {
    const started = await startChip({ name, temp1_input: raw, temp1_crit: 105_000 });
    const { rig } = started;
    await rig.advance(10_000);
    expect(rig.values('chip')).toMatchObject({ 'temperature/temp1': shown, 'alarm/any': 'OFF' });
    expect(isEnabled(rig, 'temperature/temp1')).toBe(false);
    await publishedValues(started, 'temp1_input', 'temperature/temp1', [45_000, raw, raw, raw]);
    expect(isEnabled(rig, 'temperature/temp1')).toBe(true);
  });

  test('a processor that claims milliwatts has no power, and never gets an energy total', async () => {
    const { rig } = await startChip({ name: 'amdgpu', temp1_input: 41_000, power1_input: 23_000 });
    await rig.advance(10_000);
    expect([rig.value('chip/power/power1'), isEnabled(rig, 'power/power1')]).toEqual(['None', false]);
    expect(rig.history('chip/energy/power1').filter(Boolean)).toEqual([]);
  });

  test.each([
    ['amdgpu', 1, true],
    ['thinkpad', 2, true],
    ['pwmfan', 1, true],
    ['asus', 3, true],
    ['emc2305', 1, true, 'platform/soc/i2c-1/1-002f'],
    ['emc2305', 3, false, 'platform/soc/i2c-1/1-002f'],
    ['asusec', 2, false],
    ['it8613', 1, false],
    ['acme_ec', 6, false],
  ])('on %s with %d fans, one at rest starts enabled: %s', async (name, count, enabled, device) => {
    const fans = Array.from({ length: count }, (_, at) => [`fan${at + 1}_input`, 0]);
    const { rig } = await startChip({ name, ...Object.fromEntries(fans) }, { device });
    expect([rig.value('chip/fan/fan1'), isEnabled(rig, 'fan/fan1')]).toEqual(['0', enabled]);
  });

  test("a DS18B20's 85 counts only where it was nearly that hot", async () => {
    const started = await startChip({ name: 'w1_slave_temp', temp1_input: 85_000 });
    const raws = [85_000, 19_250, 85_000, 85_000, 19_312, 83_500, 85_000];
    expect((await publishedValues(started, 'temp1_input', 'temperature/temp1', raws)).join(' ')).toBe(
      'None 19.25 None None 19.312 83.5 85',
    );
  });

  test('a Super I/O input that has always been at 100 °C or more is no problem until it has been cooler', async () => {
    const files = channelFiles('temp1', { input: 112_000, max: 80_000, crit: 100_000, alarm: 1 });
    const started = await startChip({ name: 'nct6798', ...files });
    expect(started.rig.value('chip/temperature/temp1')).toBe('112');
    expect(started.rig.info('chip').channels['temperature/temp1'].ignored).toBe(true);
    expect(isEnabled(started.rig, 'temperature/temp1')).toBe(false);
    const raws = [127_000, 100_000, 45_000, 101_000];
    expect(await publishedValues(started, 'temp1_input', 'alarm/any', raws)).toEqual(['OFF', 'OFF', 'OFF', 'ON']);
  });

  test('an input that cannot be read, and a fan that has never turned with its header, start disabled', async () => {
    const files = { name: 'nct6798', temp1_input: 1, fan1_input: 0, pwm1: 90, fan2_input: 700, pwm2: 90 };
    const { rig } = await startChip(files, { prepare: (chip) => chip.fail('temp1_input', 'ENODATA') });
    expect(Object.keys(rig.values('chip')).filter((key) => isEnabled(rig, key))).toEqual(['fan/fan2', 'duty/pwm2']);
    expect(rig.value('chip/fan/fan1')).toBe('0');
  });

  test('an open input with a critical limit gives no alarm that is unknown for ever', async () => {
    const { rig } = await startChip({ name: 'amdgpu', temp1_input: 50_000, temp3_input: 0, temp3_crit: 105_000 });
    expect(rig.value('chip/alarm/any')).toBeUndefined();
  });

  test("a sleeping card's inputs start enabled", async () => {
    const { rig } = await startChip({ name: 'amdgpu', temp1_input: 0, 'device/power/runtime_status': 'suspended' });
    expect(isEnabled(rig, 'temperature/temp1')).toBe(true);
  });
});

describe('units', () => {
  test("an INA3221's shunts are in microvolts", async () => {
    const { rig } = await startChip({ name: 'ina3221', in3_input: 11_992, in6_input: 2440, in7_input: -40 });
    expect(rig.values('chip')).toEqual({
      'voltage/in3': '11.992',
      'voltage/in6': '0.00244',
      'voltage/in7': '-0.00004',
    });
  });

  test('microwatts keep their digits, also in limits', async () => {
    const files = channelFiles('power2', { label: 'RX_power', input: 87, min: 16, max: 1259 });
    const { rig } = await startChip({ name: 'sfp_wan', ...files, power3_input: 4321 });
    expect(rig.values('chip')).toEqual({ 'power/rx_power': '0.000087', 'power/power3': '0.004321' });
    expect(rig.info('chip').channels['power/rx_power'].limits).toEqual({ min: 0.000016, max: 0.001259 });
    expect(entities(rig, 'chip')['power/rx_power'].suggested_display_precision).toBe(6);
  });

  test('what Aquacomputer puts in fan files has its own unit', async () => {
    const labels = ['Pump speed', 'Flow speed [dL/h]', 'Conductivity [nS/cm]', 'Pressure [ubar]'];
    const files = labels.map((label, at) => channelFiles(`fan${at + 1}`, { label, input: at < 3 ? 1873 : -51_500 }));
    const { rig } = await startChip(Object.assign({ name: 'd5next' }, ...files));
    const shown = Object.entries(entities(rig, 'chip')).map(
      ([key, entity]) => `${key} ${rig.value(`chip/${key}`)} ${entity.unit_of_measurement}`,
    );
    expect(shown).toEqual([
      'fan/pump_speed 1873 rpm',
      'flow/flow 187.3 L/h',
      'text/conductivity 1873 nS/cm',
      'text/pressure -51.5 mbar',
    ]);
  });

  test.each([
    ['nct6687.2592', { lowest: 29, highest: 61 }],
    ['nct6686.2592', { lowest: 29, highest: 61 }],
    ['nct6683.2592', { limits: { min: 29, max: 61 } }],
  ])("an nct6687's min and max under the driver of %s are %j", async (device, expected) => {
    const files = { name: 'nct6687', ...channelFiles('temp1', { input: 40_000, min: 29_000, max: 61_000 }) };
    const { rig } = await startChip(files, { device: `platform/${device}` });
    expect(rig.info('chip').channels['temperature/temp1']).toEqual({ label: 'Temperature', unit: '°C', ...expected });
  });

  test('a counter gives watts, and one wild reading gives neither watts nor energy', async () => {
    let wild = false;
    const prepare = (chip) => {
      chip.file('energy1_input').onAccess = () =>
        chip.set({ energy1_input: wild ? 9e17 : Math.round(4e9 + 72_000 * performance.now()) });
    };
    const { rig } = await startChip({ name: 'i915', energy1_input: 0 }, { prepare });
    expect(isEnabled(rig, 'power/energy1')).toBe(true);
    await rig.advance(20_000);
    wild = true;
    await rig.advance(1000);
    wild = false;
    await rig.advance(29_000);
    await rig.stop();
    expect(rig.history('chip/power/energy1')).toEqual(['None', '72', 'None', '72', 'None']);
    expect(Number(rig.value('chip/energy/energy1'))).toBeCloseTo((72 * 50) / 3.6e6, 4);
  });
});
