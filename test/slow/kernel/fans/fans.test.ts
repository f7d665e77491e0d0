// The built bridge on Linux's own fan drivers, judged by the chips' registers and never by sysfs.
// The tests of a block are the steps of one run, since a start takes long under emulation.
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { useGuest } from '../guest.js';
import { useBoard } from './board.js';
import { Bridge } from './bridge.js';
import { CPU_CELSIUS, fans, SENSOR_CELSIUS, SENSOR_CRITICAL } from './chips.js';
import { coolsEnough, each, faults, full, runsAt, safe } from './referee.js';

const guest = useGuest();
const board = useBoard(guest);

const named = (chip, ...numbers) => numbers.map((number) => `${chip}/pwm${number}`);

const withModes = [
  ...named('nct6798', 1, 2, 3, 4, 5),
  ...named('it8628', 1, 2, 3, 4),
  ...named('max31790', 1, 2, 3, 4),
];
const [pi, krakenPump, krakenFan] = ['pwmfan/pwm1', 'z53/pwm1', 'z53/pwm2'];
const held = [...withModes, krakenFan, pi, ...named('emc2305', 1, 2, 3, 4, 5)];
const takeAll = (duty) => [
  ...[...withModes, krakenFan].map((name) => [name, { mode: 'manual', duty }]),
  ...[pi, 'emc2305/pwm1'].map((name) => [name, { duty }]),
];
/** Every other fan must have all its registers back. A Kraken's curve cannot be read, so it cannot be given back. */
const givenBack = { [pi]: coolsEnough, [krakenFan]: full };

const faultsNow = async (rules) => faults(rules, await board.snapshot(), board.found);
const soon = (rules) => expect.poll(() => faults(rules, board.memory, board.found), { timeout: 90_000 }).toEqual([]);

/** One run of the bridge on a board fresh from its firmware. No step of it may put a fan under the floor. */
function useBridge({ registers = [], listings = {} } = {}) {
  const bridge = new Bridge(guest, board);
  beforeAll(async () => {
    await board.restart(registers);
    await bridge.start(listings);
  });
  afterEach(({ task }) => {
    if (task.result.state === 'fail') console.error(bridge.log);
    expect(bridge.dips()).toEqual([]);
  });
  afterAll(() => bridge.end());
  return bridge;
}

/** The governor acts at the trips that it passes, and then not again. The bridge is left to deal with the rest. */
async function warmCpu(bridge, celsius) {
  await board.write([[CPU_CELSIUS, celsius]]);
  await bridge.sees('cpu_thermal', 'temperature/temp1', celsius);
}

/** A busy guest can be too slow for the stop to reach every chip. It must have begun, and `restore` does the rest. */
async function exit(bridge) {
  const before = await board.snapshot();
  if (await bridge.stop()) return;
  expect(faults({}, await board.snapshot(), before), 'what the stop gave back').not.toEqual([]);
  await bridge.restore();
}

describe('commands, then an exit', () => {
  const bridge = useBridge();

  test('nothing is written unasked', async () => {
    expect(await faultsNow({})).toEqual([]);
  });

  test('a fan that is not allowed, or cannot be given back, is refused', async () => {
    const commands = ['nct6798/pwm7', 'it8628/pwm5', 'max31790/pwm5', krakenPump].flatMap((name) =>
      [{ mode: 'manual', duty: 40 }, { mode: 'full' }, { mode: 'auto' }].map((wish) => [name, wish, 'refused']),
    );
    expect(await bridge.command(commands)).toEqual([]);
  });

  test('a target is in force at a fixed rpm', async () => {
    expect(
      await bridge.command(['nct6798/pwm2', 'max31790/pwm2'].map((name) => [name, { mode: 'rpm', rpm: 2400 }])),
    ).toEqual([]);
  });

  test('manual alone keeps a fan turning', async () => {
    expect(await bridge.command([...withModes, krakenFan].map((name) => [name, { mode: 'manual' }]))).toEqual([]);
  });

  test('a duty is in force, and a target that would not be is refused', async () => {
    const targets = [...named('nct6798', 1, 2), ...named('max31790', 1, 2)].map((name) => [
      name,
      { rpm: 900 },
      'either',
    ]);
    expect(await bridge.command([...takeAll(30), ...targets])).toEqual([]);
  });

  test('full is 100 %', async () => {
    const offered = [...withModes, krakenFan].map((name) => [name, { mode: 'full' }]);
    expect(await bridge.command([...offered, [pi, { mode: 'full' }, 'either']])).toEqual([]);
  });

  test("auto is the firmware's own curve, or is refused", async () => {
    const verdict = (name) => (fans[name].output(board.found).curve && name !== krakenFan ? 'ok' : 'either');
    const commands = [...withModes, krakenFan, pi].map((name) => [name, { mode: 'auto' }, verdict(name)]);
    expect(await bridge.command(commands)).toEqual([]);
  });

  test('a fan that the firmware takes back, as after a resume, is taken again', async () => {
    expect(await bridge.command(takeAll(20))).toEqual([]);
    await board.write(fans['nct6798/pwm1'].enter('curve'));
    await soon(each(held, runsAt(20)));
  });

  test('an exit gives every register back, and leaves a CPU that has warmed up its fan', async () => {
    await warmCpu(bridge, 80);
    await exit(bridge);
    expect(await faultsNow(givenBack)).toEqual([]);
  });
});

describe('heat', () => {
  // At 62 °C the governor wants 49 %, so the floor is too little.
  const bridge = useBridge({ registers: [[CPU_CELSIUS, 62]] });
  // As the CPU passes the last trip, the governor may replace full speed with its own top level.
  const safeForHotCpu = { ...each(held, safe), [pi]: coolsEnough };

  test('a critical sensor makes every fan safe, whether it was at a duty, a target, full or auto', async () => {
    const commands = [
      ...takeAll(20),
      ...['nct6798/pwm5', 'it8628/pwm4', 'max31790/pwm1'].map((name) => [name, { mode: 'full' }]),
      ...['nct6798/pwm3', 'it8628/pwm2', krakenFan].map((name) => [name, { mode: 'auto' }, 'either']),
      ['max31790/pwm3', { mode: 'rpm', rpm: 900 }],
    ];
    expect.soft(await bridge.command(commands)).toEqual([]);
    await board.write([[SENSOR_CELSIUS, SENSOR_CRITICAL + 5]]);
    await soon(each(held, safe));
  });

  test('no fan can be slowed while it lasts', async () => {
    expect(await bridge.command(takeAll(20).map((command) => [...command, 'refused']))).toEqual([]);
  });

  test('once it is over, fans can be taken again', async () => {
    await board.write([[SENSOR_CELSIUS, 30]]);
    await bridge.sees('lm83', 'temperature/temp1', 30);
    expect(await bridge.command(takeAll(20))).toEqual([]);
  });

  test('a CPU at 90 °C is heat too, though its only limit is the shutdown at 110 °C', async () => {
    await warmCpu(bridge, 90);
    await soon(safeForHotCpu);
  });

  test('an exit in the heat leaves them safe, and so does restore', async () => {
    await bridge.stop();
    expect(await faultsNow(safeForHotCpu)).toEqual([]);
    await bridge.restore({ status: 1 });
    expect(await faultsNow(safeForHotCpu)).toEqual([]);
  });
});

describe('kill -9', () => {
  const bridge = useBridge();
  const oldState = '/run/state-before-restore';
  const withNothingBut = (folder) => ({ config: { discover: [], state_dir: folder } });

  test('restore gives every register back, and leaves a CPU that has warmed up its fan', async () => {
    const targets = ['nct6798/pwm2', 'max31790/pwm2'].map((name) => [name, { mode: 'rpm', rpm: 900 }]);
    const duties = takeAll(20).filter(([name]) => !targets.some(([other]) => other === name));
    expect.soft(await bridge.command([...targets, ...duties, ['it8628/pwm4', { mode: 'full' }]])).toEqual([]);
    await warmCpu(bridge, 80);
    await bridge.crash();
    await guest.run(`cp -a ${bridge.stateFolder} ${oldState}`);
    await bridge.restore(withNothingBut(bridge.stateFolder));
    expect(await faultsNow(givenBack)).toEqual([]);
  });

  test('after a power cut the old records leave alone what the firmware has set up', async () => {
    await bridge.end();
    await board.restart([[CPU_CELSIUS, 80], ...fans['nct6798/pwm3'].enter('curve')]);
    await bridge.restore(withNothingBut(oldState));
    // Nothing shows whether a Kraken has lost power, so full speed is as right as its own curve.
    expect(await faultsNow({ [pi]: coolsEnough, [krakenFan]: safe })).toEqual([]);
  });
});

describe('a curve', () => {
  const fan = 'nct6798/pwm1';
  const points = [
    [40, 30],
    [60, 50],
    [80, 100],
  ];
  const bridge = useBridge({
    registers: [[SENSOR_CELSIUS, 50]],
    listings: {
      nct6798: { fans: { pwm1: { curves: { 'lm83/temperature/temp1': points } } } },
      emc2305: { allow: ['pwm1'] },
    },
  });
  const at = async (celsius, rule) => {
    await board.write([[SENSOR_CELSIUS, celsius]]);
    await soon({ [fan]: rule });
  };

  test('drives the Nuvoton from the start, up and down', async () => {
    await soon({ [fan]: runsAt(40) });
    await at(70, runsAt(75));
    // On the way down it may lag by the hysteresis, 2 °C.
    await at(64, runsAt(60, 65));
  });

  test('yields to a command, and comes back', async () => {
    await at(70, runsAt(75));
    expect(await bridge.command([[fan, { mode: 'manual', duty: 30 }]])).toEqual([]);
    expect(await bridge.command([[fan, { mode: 'curve' }]])).toEqual([]);
    await soon({ [fan]: runsAt(75) });
  });

  test('yields to heat, and comes back', async () => {
    await warmCpu(bridge, 90);
    await soon({ [fan]: safe, [pi]: coolsEnough });
    await warmCpu(bridge, 80);
    await soon({ [fan]: runsAt(75), [pi]: coolsEnough });
  });

  test('makes the fan safe while its sensor is gone', async () => {
    await board.tellDrivers('unbind', ['lm83']);
    await soon({ [fan]: safe, [pi]: coolsEnough });
    await board.tellDrivers('bind', ['lm83']);
    await soon({ [fan]: runsAt(75), [pi]: coolsEnough });
  });

  test('beside it, an EMC2305 with only one fan allowed is refused, since a write moves all five', async () => {
    expect(await bridge.command([['emc2305/pwm1', { duty: 30 }, 'refused']])).toEqual([]);
  });

  test('an exit gives every register back', async () => {
    await exit(bridge);
    expect(await faultsNow({ [pi]: coolsEnough })).toEqual([]);
  });
});
