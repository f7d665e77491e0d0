import { expect, test } from 'vitest';
import { PiFirmware } from '../../../src/simulators/power/raspberry-pi.js';
import { Rig } from '../../support/rig.js';
import { entities, onlineIds } from '../hwmon/support.js';

/** `calls` fills with each command and its time. `deliver` may delay or change an answer. */
function piRig(firmware = new PiFirmware(), node = undefined) {
  const rig = new Rig();
  const { vcio } = rig.hardware;
  vcio.add(firmware, node);
  const wire = { calls: [], deliver: (answer) => answer };
  vcio.deliver = async (answer, command) => {
    wire.calls.push({ command, at: performance.now() });
    return wire.deliver(answer, command);
  };
  const times = (wanted) => wire.calls.filter(({ command }) => command === wanted).map(({ at }) => at);
  return { rig, firmware, wire, times };
}

test.each(['vcio_gencmd', 'vcio'])('a Pi 5 with %s is found, and its estimate feeds the summary', async (node) => {
  const { rig } = piRig(new PiFirmware(), node);
  await rig.start();
  await rig.advance(10_000);
  // 1.1451 × 2.5 W + 0.5879 W.
  expect(rig.values('rpi')).toMatchObject({
    'power/rails': '2.5',
    'power/input': '3.451',
    'power/core': '0.8',
    'power/memory_io': '0',
    'voltage/input': '5.1',
    'voltage/clock_battery': 'None',
    'flag/throttled': 'OFF',
  });
  expect(rig.info('rpi')).toMatchObject({ name: 'Raspberry Pi', model: 'Raspberry Pi 5 Model B Rev 1.0' });
  expect(JSON.parse(rig.value('summary'))).toMatchObject({ power: expect.closeTo(3.45, 0), power_counts: 'board' });
  const main = Object.entries(entities(rig, 'rpi')).filter(([, { entity_category }]) => !entity_category);
  expect(Object.fromEntries(main.map(([key, { name }]) => [key, name]))).toEqual({
    'power/input': 'Estimated input power',
    'energy/input': 'Estimated input energy',
    'power/rails': 'Measured rail power',
    'power/core': 'Core power',
    'voltage/input': 'Input voltage',
    'flag/throttled': 'Throttled',
  });
});

test('another machine has no such device, and a listing says so', async () => {
  const rig = await new Rig().start({ devices: { pi: { driver: 'rpi' } } });
  expect(onlineIds(rig)).toEqual([]);
  expect(rig.info('pi').cause).toMatch(/^not found/);
});

test('extra_watts is added to the estimate and its kWh, and not to what is measured', async () => {
  const { rig } = piRig();
  await rig.start({ interval: '10s', devices: { pi: { driver: 'rpi', extra_watts: '2.5 W' } } });
  await rig.advance(600_000);
  await rig.stop();
  expect(rig.history('pi/power/input')).toContain('5.951');
  expect(rig.history('pi/power/rails')).toContain('2.5');
  const kWh = rig.history('pi/energy/input').findLast((payload) => payload !== 'None');
  expect(Number(kWh) * 6000).toBeCloseTo(5.9, 0);
});

test('watts are the mean of a sample a second, and none is taken near a poll', async () => {
  const { rig, firmware, wire, times } = piRig();
  await rig.start({ interval: '5s' });
  await rig.advance(6000);
  wire.calls.length = 0;
  let count = 0;
  wire.deliver = (answer, command) => {
    if (command === 'pmic_read_adc') firmware.rails.VDD_CORE.amperes = [1, 1, 1, 1, 11][count++ % 5];
    return answer;
  };
  await rig.advance(20_000);
  expect(rig.values('rpi')).toMatchObject({ 'power/core': '2.4', 'power/rails': '4.1' });
  expect(times('pmic_read_adc')).toHaveLength(20);
  const distances = times('get_throttled').flatMap((poll) => times('pmic_read_adc').map((at) => Math.abs(at - poll)));
  expect(Math.min(...distances)).toBe(500);
});

test('a short interval does not ask the firmware more often than once a second', async () => {
  const { rig, wire, times } = piRig();
  await rig.start({ interval: '100ms' });
  await rig.advance(2000);
  wire.calls.length = 0;
  await rig.advance(10_000);
  expect([times('pmic_read_adc').length, times('get_throttled').length]).toEqual([10, 10]);
  expect(rig.history('rpi/power/rails')).toEqual(['2.5']);
});

test.each([
  [0x50005, ['throttled', 'throttled_since_boot', 'under_voltage', 'under_voltage_since_boot']],
  [0x50000, ['throttled_since_boot', 'under_voltage_since_boot']],
  [0x20008, ['frequency_capped_since_boot', 'soft_temperature_limit']],
  [0x80002, ['frequency_capped', 'soft_temperature_limit_since_boot']],
])('the bits %i are flags, and no alarm or problem', async (throttled, names) => {
  const { rig } = piRig(Object.assign(new PiFirmware(), { throttled }));
  await rig.start();
  await rig.advance(10_000);
  const on = Object.entries(rig.values('rpi')).filter(([, value]) => value === 'ON');
  expect(on.map(([key]) => key).sort()).toEqual(names.map((name) => `flag/${name}`));
  expect(JSON.parse(rig.value('summary')).problems).toEqual([]);
});

test('an older Pi gives throttling alone, and is asked for its rails only once', async () => {
  const { rig, times } = piRig(new PiFirmware(4));
  await rig.start({ devices: { pi: { driver: 'rpi', extra_watts: 1 } } });
  await rig.advance(10_000);
  expect(Object.keys(rig.values('pi')).map((key) => key.split('/')[0])).toEqual(Array(8).fill('flag'));
  expect(times('pmic_read_adc')).toHaveLength(1);
  expect(rig.logged(/extra_watts has no effect/)).toHaveLength(1);
});

test.each([
  ['flag/*', 'get_throttled'],
  ['power/input', 'pmic_read_adc'],
])('with only %s, only %s is sent', async (pattern, sent) => {
  const { rig, wire } = piRig();
  await rig.start({ devices: { pi: { driver: 'rpi', include: [pattern] } } });
  await rig.advance(3000);
  expect(new Set(wire.calls.map(({ command }) => command))).toEqual(new Set([sent]));
  expect(rig.logged(/matches no channel/)).toEqual([]);
});

test('a failed sample is left out of the mean, and answers that stay unreadable give None', async () => {
  const { rig, wire } = piRig();
  await rig.start({ interval: '5s' });
  await rig.advance(5000);
  let count = 0;
  wire.deliver = (answer, command) =>
    command === 'pmic_read_adc' && count++ % 2 ? Promise.reject(new Error('ETIMEDOUT')) : answer;
  await rig.advance(20_000);
  expect(rig.history('rpi/power/rails')).toEqual(['2.5']);
  wire.deliver = (answer, command) => (command === 'pmic_read_adc' ? answer.slice(count++ + 100) : answer);
  await rig.advance(10_000);
  expect(rig.values('rpi')).toMatchObject({ 'power/rails': 'None', 'power/input': 'None', 'flag/throttled': 'OFF' });
  expect(rig.logged(/an answer to pmic_read_adc was not understood/)).toHaveLength(1);
});

test('a firmware that hangs gets no second call, even across a restart, and returns by itself', async () => {
  const { rig, wire } = piRig();
  await rig.start();
  let release;
  wire.deliver = (answer) => new Promise((resolve) => (release = () => resolve(answer)));
  wire.calls.length = 0;
  await rig.advance(60_000);
  expect(rig.info('rpi').cause).toMatch(/^the firmware has not answered within 2.5 s/);
  expect(rig.value('rpi/power/input')).toBe('None');
  await rig.restart();
  expect(wire.calls).toHaveLength(1);
  wire.deliver = (answer) => answer;
  release();
  await rig.until(() => rig.value('rpi/power/input') === '3.451');
});

test('without access it is left alone with one hint, and is read once access is given', async () => {
  const { rig, wire } = piRig();
  rig.hardware.vcio.unavailableReason = 'no permission';
  await rig.start();
  await rig.advance(5000);
  expect([onlineIds(rig), wire.calls, rig.logged(/is not read: no permission/).length]).toEqual([[], [], 1]);
  rig.hardware.vcio.unavailableReason = undefined;
  await rig.until(() => rig.value('rpi/power/rails') === '2.5');
});
