// What makes a curve bearable to live beside: averages, stops at idle, optional inputs, and warnings of slips.
import { describe, expect, test } from 'vitest';
import { parseConfig } from '../../../../src/config/load.js';
import { addBoard } from '../../../../src/simulators/desktop.js';
import { SeededRandom } from '../../../simulation/random.js';
import { Rig } from '../../../support/rig.js';
import { addThermometer, reload, startFan } from '../support.js';
import { manualConfig } from './manual-config.js';

const cpu = 'coretemp_0/temperature/*';
const gentle = [
  [40, 30],
  [60, 50],
  [80, 100],
];
const fromZero = [
  [45, 0],
  [75, 100],
];

async function startCurve(fan, { model = 'nct6798', listing, ...options } = {}) {
  const bench = await startFan(model, { celsius: 42, listing: { fans: { pwm1: fan }, ...listing }, ...options });
  await bench.rig.advance(120_000);
  bench.fan.writes.length = 0;
  const duties = () => bench.fan.writes.map(({ duty }) => Math.round(duty));
  return { ...bench, duties, duty: () => Math.round(bench.fan.duty()) };
}

describe.each(['200ms', '1s', '5s'])('average, with polls every %s,', (interval) => {
  const start = () => startCurve({ curves: { [cpu]: { points: gentle, average: '15s' } } }, { config: { interval } });

  test('lets one second of 72 °C in every seven move the fan by ten points at most', async () => {
    const { warm, duties, duty } = await start();
    const idle = duty();
    for (let spike = 0; spike < 15; spike++) {
      await warm(72, 1000);
      await warm(42, 6000);
    }
    expect(Math.max(...duties()) - idle).toBeGreaterThan(0);
    expect(Math.max(...duties()) - idle).toBeLessThanOrEqual(10);
  });

  test('follows a lasting load within twice its time, and does not delay the heat rule', async () => {
    const { rig, warm, duty, room } = await start();
    await warm(72, 30_000);
    expect(duty()).toBe(80);
    room.celsius = 96;
    await rig.until(() => rig.value('coretemp_0/temperature/temp1') === '96');
    await rig.advance(100);
    expect(duty()).toBe(100);
  });
});

describe('may_stop', () => {
  const stopping = { may_stop: true, min_duty: 30, start_duty: 50, tacho: 'fan1', curves: { [cpu]: fromZero } };

  test('starts the fan at once with start_duty, runs it at its floor, and stops it after a wait', async () => {
    const { rig, warm, duty, duties } = await startCurve(stopping);
    expect([duty(), rig.value('board/setting/pwm1_enable')]).toEqual([0, 'curve']);
    await warm(48, 1000);
    expect(duty()).toBe(50);
    await warm(48, 60_000);
    await warm(42, 60_000);
    expect(duty()).toBe(30);
    await warm(42, 15_000);
    expect([duties(), new Set(rig.history('board/alarm/pwm1_stall'))]).toEqual([[50, 30, 0], new Set(['OFF'])]);
  });

  test('gives full duty to a fan that start_duty does not start', async () => {
    const { rig, fan, warm, duty, duties } = await startCurve(stopping);
    fan.stuck = true;
    await warm(48, 0);
    await rig.until(() => duty() === 100);
    fan.stuck = false;
    await rig.advance(20_000);
    expect([duties(), rig.value('board/alarm/pwm1_stall')]).toEqual([[50, 30, 100, 30], 'OFF']);
  });

  test('does not start a stopped fan for a reload', async () => {
    const { rig, duties } = await startCurve(stopping);
    await reload(rig);
    await rig.advance(10_000);
    expect(Math.max(0, ...duties())).toBe(0);
  });

  test('gives at most four starts in any hour of a day with noise at the edge', { timeout: 180_000 }, async () => {
    const random = new SeededRandom(1);
    const { rig, fan, room } = await startCurve(stopping, { config: { interval: '10s' } });
    // A heat sink that settles at 52 °C in still air and at 38 °C with the fan at its floor, so the fan must cycle.
    let core = 42;
    const starts = [];
    for (let second = 0, wasStopped = true; second < 86_400; second += 10) {
      core += ((fan.duty() > 0 ? 38 : 52) - core) / 6;
      room.celsius = Math.round((core + 2 * (random.next() - 0.5)) * 8) / 8;
      await rig.advance(10_000);
      if (wasStopped && fan.duty() > 0) starts.push(second);
      wasStopped = fan.duty() === 0;
      rig.broker.messages.all.length = 0;
    }
    expect(starts.length).toBeGreaterThan(24);
    expect(Math.min(...starts.slice(4).map((second, at) => second - starts[at]))).toBeGreaterThan(3600);
    expect(fan.writes.filter(({ duty }) => duty > 0 && duty < 29.5)).toEqual([]);
  });

  test('is said to do nothing for a fan whose driver has a minimum', async () => {
    const { rig, duty } = await startCurve(stopping, { model: 'dellWithMode' });
    expect([duty(), rig.logged(/may_stop does nothing/).length]).toEqual([50, 1]);
  });
});

describe("one fan's min_duty", () => {
  test.each([
    [60, 50, false],
    [60, 60, true],
    [10, 10, true],
  ])('of %i admits a command of %i: %s', async (min_duty, percent, ok) => {
    const { rig, drive } = await startFan('nct6798', { listing: { fans: { pwm1: { min_duty, may_stop: true } } } });
    expect([(await drive(percent)).ok, rig.info('board').settings.pwm1.min]).toEqual([ok, min_duty]);
  });

  test('binds the fans that move with it', async () => {
    const { fan, drive } = await startFan('emc2305', { listing: { fans: { pwm2: { min_duty: 60 } } } });
    expect([(await drive(30)).error, fan.writes]).toEqual([expect.stringMatching(/floor is 60/), []]);
  });

  test.each([
    [{ min_duty: 60 }, 60],
    [{ may_stop: true }, 0],
  ])('with %j for a fan that moves with one that may stop, both idle at %i %%', async (pwm2, duty) => {
    const pwm1 = {
      may_stop: true,
      curves: {
        [cpu]: [
          [45, 0],
          [80, 100],
        ],
      },
    };
    const { rig, fan } = await startFan('emc2305', { listing: { fans: { pwm1, pwm2 } } });
    await rig.advance(90_000);
    expect([fan.duty(), rig.logged(/may_stop does nothing/).length]).toEqual([duty, duty ? 1 : 0]);
  });

  test.each([
    ['min_duty: 50, curves: { cpu/*/*: { points: [[40, 30]] } }', /30 % is under the floor of 50 %/],
    ['curves: { cpu/*/*: [[45, 0], [75, 100]] }', /0 % is under the floor of 20 %; .*set may_stop/],
    ['curves: { cpu/*/*: { average: 15s } }', /points: is missing/],
    ['curves: { cpu/*/*: { points: [[40, 30]], avrage: 15s } }', /did you mean "average"/],
  ])('%s is a config error', (fan, error) => {
    const text = `devices: { board: { driver: hwmon, chip: nct6798, fans: { pwm2: { ${fan} } } } }`;
    expect(() => parseConfig(text, 'config.yaml', {})).toThrow(error);
  });
});

describe("the manual's", () => {
  /** The duty after two minutes at each of the CPU's temperatures in turn. */
  async function dutiesAt(heading, pwm, temperatures) {
    const rig = new Rig();
    const room = { celsius: temperatures[0] };
    const board = addBoard(rig.hardware.sysfs);
    addThermometer(rig.hardware.sysfs, room);
    await rig.start(manualConfig(heading));
    const duties = [];
    for (const celsius of temperatures) {
      room.celsius = celsius;
      await rig.advance(120_000);
      duties.push(Math.round(board.get(pwm) / 2.55));
    }
    expect(rig.logs.filter(({ level }) => level !== 'info')).toEqual([]);
    return duties;
  }

  test('quiet desktop starts above 45 °C, and stops 2 °C under that', async () => {
    expect(await dutiesAt('A quiet desktop', 'pwm2', [45, 46, 45, 43, 80])).toEqual([0, 30, 30, 0, 100]);
  });

  test('pump keeps its floor', async () => {
    expect(await dutiesAt('A pump', 'pwm1', [30, 65, 30])).toEqual([60, 80, 60]);
  });
});

describe('an optional input', () => {
  const curves = {
    [cpu]: gentle,
    'lm75*/temperature/*': {
      points: [
        [35, 20],
        [55, 100],
      ],
      optional: true,
    },
  };
  const alarms = (rig) => new Set(rig.history('board/alarm/pwm1_input'));

  test('may be absent from the start', async () => {
    const { rig, duty } = await startCurve({ curves });
    expect([duty(), alarms(rig), rig.logged(/matches no/)]).toEqual([32, new Set(['OFF']), []]);
  });

  test('that is lost while it raises the fan keeps that duty for ten minutes', async () => {
    const disk = { celsius: 45 };
    const prepare = (rig) => addThermometer(rig.hardware.sysfs, disk, { name: 'lm75' });
    const { rig, duty } = await startCurve({ curves }, { prepare });
    disk.silent = true;
    await rig.advance(595_000);
    expect(duty()).toBe(60);
    await rig.advance(20_000);
    expect([duty(), alarms(rig)]).toEqual([32, new Set(['OFF'])]);
  });

  test('that is the only one, and absent, leaves the fan alone with no alarm', async () => {
    const { rig, fan } = await startCurve({ curves: { 'lm75*/*/*': { points: gentle, optional: true } } });
    expect([fan.follows(), alarms(rig)]).toEqual([true, new Set(['OFF'])]);
  });
});

test.each([
  [
    '°F',
    [
      [104, 30],
      [176, 100],
    ],
    /has a point at 176, which cannot be °C/,
  ],
  [
    'millidegrees',
    [
      [40_000, 30],
      [80_000, 100],
    ],
    /cannot be °C/,
  ],
  [
    'a start past the limit',
    [
      [50, 30],
      [96, 30],
      [110, 100],
    ],
    /only begins to rise at 96 °C, and its sensor is critical at 95/,
  ],
  [
    'a fall',
    [
      [40, 100],
      [80, 30],
    ],
    /slows the fan as it gets hotter/,
  ],
  ['nothing wrong', gentle, undefined],
])('a curve with %s draws its warning once', async (_, points, warning) => {
  const { rig } = await startFan('nct6798', { listing: { fans: { pwm1: { curves: { [cpu]: points } } } } });
  expect(rig.logged(/^fans: pwm1: the curve of/)).toEqual(warning ? [expect.stringMatching(warning)] : []);
});
