import { describe, expect, test } from 'vitest';
import { parseConfig } from '../../../../src/config/load.js';
import { CorsairSimulator } from '../../../../src/simulators/corsair.js';
import { SeededRandom } from '../../../simulation/random.js';
import { models } from '../../../drivers/hwmon/fans/models/index.js';
import { addThermometer, kill, runRestore, startFan } from '../support.js';

const points = [
  [40, 30],
  [60, 50],
  [80, 100],
];
const cpuCurve = { 'coretemp_0/temperature/*': points };

async function startCurve(name = 'nct6798', { fan, listing, ...rest } = {}) {
  const fans = { pwm1: { ...models[name].listing?.fans.pwm1, curves: cpuCurve, ...fan } };
  const bench = await startFan(name, { listing: { allow: [], fans, ...listing }, ...rest });
  await bench.rig.advance(30_000);
  const mode = () => bench.rig.value('board/setting/pwm1_enable');
  return { ...bench, mode, duty: () => Math.round(bench.fan.duty()) };
}

test.each([
  [20, 30],
  [40, 30],
  [50, 40],
  [70, 75],
  [90, 100],
])('at %i °C the fan runs at %i %%, with nothing allowed', async (celsius, percent) => {
  const { duty, mode } = await startCurve('nct6798', { celsius });
  expect([duty(), mode()]).toEqual([percent, 'curve']);
});

const withDuty = Object.keys(models).filter((name) => !['apple', 'appleSilicon', 'emc2103'].includes(name));

test.each(withDuty)('a curve drives %s', async (name) => {
  const { rig, fan, warm, mode } = await startCurve(name, { listing: { allow: ['pwm2'] } });
  await warm(72, 15_000);
  expect(Math.abs(fan.duty() - 80)).toBeLessThanOrEqual(fan.model.rounding ?? 1);
  expect([mode(), rig.logged(/behind the bridge|cannot/)]).toEqual(['curve', []]);
});

test("a curve drives a Corsair supply's fan, above that one's own floor", async () => {
  const supply = new CorsairSimulator();
  const config = { devices: { psu: { driver: 'corsair', fans: { pwm1: { curves: cpuCurve } } } } };
  const prepare = (rig) => rig.hardware.hid.plug('1-2', supply);
  const { rig, warm } = await startFan('nct6798', { config, prepare });
  await warm(70);
  expect([supply.fanMode, supply.fanDuty, rig.value('psu/setting/pwm1_enable')]).toEqual([1, 75, 'curve']);
  await rig.stop();
  expect(supply.fanMode).toBe(0);
});

test('the highest duty over all channels wins', async () => {
  const disk = { celsius: 55 };
  const prepare = (rig) => addThermometer(rig.hardware.sysfs, disk, { name: 'lm75' });
  const curves = {
    ...cpuCurve,
    'lm*/temperature/temp1': [
      [45, 20],
      [65, 100],
    ],
  };
  const { duty, warm } = await startCurve('nct6798', { fan: { curves }, prepare });
  expect(duty()).toBe(60);
  await warm(70);
  expect(duty()).toBe(75);
});

test("the driver's floor holds", async () => {
  const { duty } = await startCurve('dellWithMode');
  expect(duty()).toBe(50);
});

test("the driver's top holds, though it could not be read at the start", async () => {
  const prepare = (_, fan) => (fan.chip.file('pwm1_max').error = 'ENODATA');
  const { fan, duty, mode, warm } = await startCurve('nouveau', { prepare });
  fan.chip.file('pwm1_max').error = undefined;
  await warm(85);
  expect([duty(), mode()]).toEqual([90, 'curve']);
});

describe('in time', () => {
  test('it rises within the poll of its channel, however seldom the fan is read', async () => {
    const { duty, warm } = await startCurve('nct6798', { listing: { interval: '10m' } });
    await warm(80, 1000);
    expect(duty()).toBe(100);
  });

  test('it falls only once the reading is down by the hysteresis', async () => {
    const { duty, warm } = await startCurve('nct6798', { celsius: 70 });
    await warm(68.1, 60_000);
    expect(duty()).toBe(75);
    await warm(68, 30_000);
    expect(duty()).toBe(70);
  });

  test.each(['200ms', '1s', '1m'])('with polls every %s it falls gently, and is there in 30 s', async (interval) => {
    const curves = {
      'coretemp_0/temperature/*': [
        [40, 0],
        [80, 100],
      ],
    };
    const bench = await startCurve('nct6798', {
      celsius: 80,
      fan: { curves },
      listing: { min_duty: 0 },
      config: { interval },
    });
    const { rig, room, duty } = bench;
    room.celsius = 30;
    await rig.until(() => rig.value('coretemp_0/temperature/temp1') === '30');
    const duties = [duty()];
    while (duties.length <= 30) duties.push((await rig.advance(1000), duty()));
    expect(duties.at(-1)).toBe(0);
    expect(Math.max(...duties.slice(1).map((now, at) => duties[at] - now))).toBeLessThanOrEqual(10);
  });

  test('it writes only on a change, and never to the disk', async () => {
    const { rig, fan, warm } = await startCurve();
    const saves = rig.disk.writes;
    fan.writes.length = 0;
    await warm(40.2, 60_000);
    expect(fan.writes).toEqual([]);
    await warm(70);
    expect(fan.writes).toHaveLength(1);
    await warm(40, 60_000);
    expect(rig.disk.writes).toBe(saves);
  });

  test.each([1, 2, 3])('in a noisy machine it settles without hunting, seed %i', async (seed) => {
    const random = new SeededRandom(seed);
    const { rig, fan, room } = await startCurve();
    // A heat sink with a time constant of a minute, whose conductance grows with the air.
    let core = 40;
    const duties = [];
    for (let second = 0; second < 1500; second++) {
      core += (90 - (core - 25) * (1 + fan.duty() / 50)) / 140;
      const noise = Math.sqrt(-2 * Math.log(1 - random.next())) * Math.cos(2 * Math.PI * random.next());
      room.celsius = Math.round((core + 0.5 * noise) * 8) / 8;
      if (second === 600) fan.writes.length = 0;
      if (second >= 600) duties.push(fan.duty());
      await rig.advance(1000);
    }
    // Heat in equals heat out at 64.9 °C and 62 %.
    expect(Math.abs(core - 64.9)).toBeLessThan(1.5);
    expect(Math.max(...duties) - Math.min(...duties)).toBeLessThanOrEqual(8);
    expect(fan.writes.length).toBeLessThanOrEqual(15);
  });
});

test('it runs with no broker, from the start and past the 60 s', async () => {
  const { duty, warm } = await startCurve('nct6798', { prepare: (rig) => rig.broker.stop() });
  await warm(70, 90_000);
  expect(duty()).toBe(75);
});

test('it gives way to the heat rule, and resumes', async () => {
  const { fan, duty, mode, warm } = await startCurve('it8628');
  await warm(96, 10_000);
  expect([fan.duty(), mode()]).toEqual([100, 'full']);
  await warm(70, 30_000);
  expect([duty(), mode()]).toEqual([75, 'curve']);
});

test('its fan is given back at exit, and after kill -9', async () => {
  const { rig, fan, warm } = await startCurve('it8628');
  await rig.restart();
  await warm(70);
  await kill(rig);
  await rig.start(rig.config);
  await warm(75);
  await kill(rig);
  await runRestore(rig);
  expect(fan.isAsFound()).toBe(true);
});

describe('a channel', () => {
  const second = (files, room, more = {}) => ({
    prepare: (rig) => (room.chip = addThermometer(rig.hardware.sysfs, room, files)),
    fan: { curves: { '*/temperature/*': points } },
    ...more,
  });

  test.each([
    ['gives None', (room) => (room.silent = true), (room) => (room.silent = false)],
    ['vanishes', (room) => room.chip.unplug(), (room) => room.chip.plug()],
  ])('that %s for three of its own polls counts as the top of its curve until it is back', async (_, lose, fix) => {
    const disk = { celsius: 50 };
    const config = { devices: { disk: { driver: 'hwmon', chip: 'lm75', interval: '10s' } } };
    const { rig, duty, mode } = await startCurve('stranger', second({ name: 'lm75' }, disk, { config }));
    await rig.advance(1000);
    lose(disk);
    await rig.advance(25_000);
    expect(duty()).toBe(40);
    await rig.advance(6000);
    expect([duty(), mode(), rig.value('board/alarm/pwm1_input')]).toEqual([100, 'curve', 'ON']);
    fix(disk);
    await rig.advance(40_000);
    expect([duty(), mode()]).toEqual([40, 'curve']);
  });

  test.each([
    ['nzxtSmart', 'before'],
    ['nzxtSmart', 'during'],
    ['emc2305', 'during'],
  ])('that is lost makes %s safe when an override ends, if lost %s it', async (name, when) => {
    const disk = { celsius: 50 };
    const { rig, drive, duty } = await startCurve(name, second({ name: 'lm75' }, disk, { listing: { allow: ['*'] } }));
    disk.silent = when === 'before';
    await rig.advance(5000);
    expect(await drive(30)).toMatchObject({ ok: true });
    disk.silent = true;
    rig.broker.stop();
    await rig.advance(65_000);
    expect(duty()).toBe(100);
  });

  test('that has never answered makes it safe too', async () => {
    const { duty } = await startCurve('stranger', second({ name: 'lm75' }, { celsius: 50, silent: true }));
    expect(duty()).toBe(100);
  });

  test('that is lost does not leave the fan on an empty curve of the firmware', async () => {
    const lost = second({ name: 'lm75' }, { celsius: 50, silent: true }, { found: { curve: 0 } });
    const { duty } = await startCurve('nct6798', { ...lost, fan: { curves: { 'lm75_0/*/*': points } } });
    expect(duty()).toBe(100);
  });

  test('known to be unconnected is left out', async () => {
    const { duty, mode } = await startCurve('stranger', second({ name: 'nct6779' }, { celsius: 127 }));
    expect([duty(), mode()]).toEqual([30, 'curve']);
  });

  test('of a sleeping GPU is not lost', async () => {
    const gpu = { celsius: 70 };
    const files = { name: 'amdgpu', 'device/power/runtime_status': 'active' };
    const { rig, duty, mode } = await startCurve('stranger', second(files, gpu));
    expect(duty()).toBe(75);
    gpu.chip.set({ 'device/power/runtime_status': 'suspended' });
    await rig.advance(60_000);
    expect([duty(), mode()]).toEqual([30, 'curve']);
  });
});

test('a curve that matches nothing leaves the fan alone, and is reported', async () => {
  const curves = { ...cpuCurve, 'disk/temperature/*': points };
  const { rig, fan } = await startCurve('stranger', { fan: { curves }, listing: { allow: ['*'] } });
  expect(rig.logged(/curve of pwm1 leaves the fan alone, since disk\/temperature\/\* matches no/)).toHaveLength(1);
  expect((await rig.set('board', 'pwm1_enable', 'curve')).error).toMatch(/matches no/);
  expect(rig.value('board/alarm/pwm1_input')).toBe('ON');
  expect(rig.value('board/text/fan_control')).toMatch(/^the curve of pwm1 is not running: disk.* matches no/);
  expect(fan.writes).toEqual([]);
});

test.each([
  [{ pwm7: { curves: cpuCurve } }, /pwm7: the device has no such fan .* it has pwm1/],
  [{ pwm1: { curves: cpuCurve, tacho: 'fan9' } }, /tacho: there is no channel fan\/fan9/],
  [{ pwm1: { leave_at: 'full' } }, /leave_at does nothing/],
])('%j is reported', async (fans, warning) => {
  const { rig } = await startFan('nct6798', { listing: { fans } });
  expect(rig.logged(warning)).toHaveLength(1);
});

describe('a standing fan', () => {
  const dutiesOf = (fan) => fan.writes.filter(({ file }) => file === 'pwm1').map(({ value }) => value);

  test('gets a kick when it is taken', async () => {
    const { fan } = await startCurve('stranger', { found: { pwm: 0 } });
    expect(dutiesOf(fan)).toEqual([255, 77]);
  });

  test('gets a kick when only its speed shows that, as under an ITE curve', async () => {
    const { fan } = await startCurve('it8628', { prepare: (_, fan) => (fan.stuck = true) });
    expect(dutiesOf(fan)[0]).toBe(255);
  });

  test('gets no kick when it turns', async () => {
    const { fan } = await startCurve('it8628');
    expect(dutiesOf(fan)).not.toContain(255);
  });

  test('gets a kick when its curve rises from 0', async () => {
    const curves = {
      'coretemp_0/temperature/*': [
        [45, 0],
        [50, 30],
      ],
    };
    const { fan, warm } = await startCurve('stranger', { fan: { curves }, listing: { min_duty: 0 } });
    expect(dutiesOf(fan)).not.toContain(255);
    fan.writes.length = 0;
    await warm(50, 10_000);
    expect(dutiesOf(fan)).toEqual([255, 77]);
  });

  test('that a kick starts raises no alarm', async () => {
    const { rig, fan, duty } = await startCurve('stranger', { fan: { tacho: 'fan1' } });
    fan.stuck = true;
    await rig.until(() => duty() === 100);
    fan.stuck = false;
    await rig.advance(20_000);
    expect([duty(), new Set(rig.history('board/alarm/pwm1_stall'))]).toEqual([30, new Set(['OFF'])]);
  });

  test('that stays so gets full duty and an alarm, until it turns', async () => {
    const { rig, fan, duty } = await startCurve('stranger', { fan: { tacho: 'fan1' } });
    const alarms = () => ['pwm1_stall', 'any'].map((name) => rig.value(`board/alarm/${name}`));
    fan.writes.length = 0;
    fan.stuck = true;
    await rig.advance(100_000);
    expect([dutiesOf(fan), alarms()]).toEqual([
      [255, 77, 255],
      ['ON', 'ON'],
    ]);
    fan.stuck = false;
    await rig.advance(40_000);
    expect([duty(), alarms()]).toEqual([30, ['OFF', 'OFF']]);
  });
});

describe('an override', () => {
  const listing = { allow: ['pwm1*'] };

  test('needs allow', async () => {
    const { rig } = await startCurve();
    expect((await rig.set('board', 'pwm1_enable', 'full')).error).toMatch(/not allowed/);
  });

  test.each([
    ['nct6798', 'manual', 30],
    ['nct6798', 'full', 100],
    ['nct6798', 'auto', 79],
    ['nzxtSmart', 'manual', 30],
    ['nzxtSmart', 'full', 100],
  ])('of %s by %s lasts until curve is sent', async (name, override, percent) => {
    const { rig, duty, mode, warm } = await startCurve(name, { listing });
    expect(rig.info('board').settings.pwm1_enable.choices).toContain('curve');
    expect(await rig.set('board', 'pwm1_enable', override)).toMatchObject({ ok: true, value: override });
    await warm(70, 20_000);
    expect([duty(), mode()]).toEqual([percent, override]);
    expect(await rig.set('board', 'pwm1_enable', 'curve')).toMatchObject({ ok: true, value: 'curve' });
    expect(duty()).toBeGreaterThanOrEqual(75);
    await rig.advance(10_000);
    expect([duty(), mode()]).toEqual([75, 'curve']);
  });

  test('is needed for a duty', async () => {
    const { rig, drive, duty } = await startCurve('nct6798', { listing });
    expect((await rig.set('board', 'pwm1', 60)).error).toMatch(/pwm1_enable is curve; set it to manual first/);
    await drive(60);
    await rig.advance(20_000);
    expect(duty()).toBe(60);
  });

  test('ends when the broker has been away for 60 s', async () => {
    const { rig, drive, duty, warm } = await startCurve('nct6798', { listing });
    await drive(20);
    rig.broker.stop();
    await warm(70, 58_000);
    expect(duty()).toBe(20);
    await rig.advance(3000);
    expect(duty()).toBe(75);
  });
});

test('a curve that has stopped fighting a rival runs again at once when curve is sent', async () => {
  const { rig, fan, mode } = await startCurve('nct6798', { listing: { allow: ['*'] } });
  for (let round = 0; round < 2; round++) {
    fan.reset();
    await rig.advance(2000);
  }
  await rig.advance(30_000);
  expect(mode()).toBe('auto');
  await rig.set('board', 'pwm1_enable', 'curve');
  expect(mode()).toBe('curve');
});

test.each([
  ['[[60, 50], [40, 30]]', '', /:8: .*the reading 40 comes after 60/],
  ['[[40, 30], [40, 50]]', '', /:8: .*rising order/],
  ['[[40, 10], [60, 50]]', '', /:8: .*10 % is under the floor of 20 %; raise it, or lower min_duty/],
  ['[[40, 30], [60, 101]]', '', /:8: .*from 0 to 100/],
  ['[40, 30]', '', /:8: .*expected a point as \[reading, percent\]/],
  ['[]', '', /:8: .*expected a list of/],
  ['\n            - [40, 30]\n            - [30, 50]', '', /:10: .*comes after 40/],
  ['[[40, 30]]', '    settings: { pwm2_enable: manual }', /:9: .*pwm2 has a curve under fans/],
])('the points %s %s are a config error that names the line', (text, more, error) => {
  const lines = ['devices:', '  board:', '    driver: hwmon', '    chip: nct6798', '    fans:', '      pwm2:'];
  const config = [...lines, '        curves:', `          cpu/temperature/*: ${text}`, more].join('\n');
  expect(() => parseConfig(config, 'config.yaml', {})).toThrow(error);
});
