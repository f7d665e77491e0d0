// The built bridge on Linux's own fan drivers, judged by the chips' registers and never by sysfs.
// The tests of a block are the steps of one run, since a start takes long under emulation.
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { useGuest } from '../guest.js';
import { useBoard } from './board.js';
import { Bridge } from './bridge.js';
import { CPU_CELSIUS, fans, SENSOR_CELSIUS, SENSOR_CRITICAL } from './chips.js';
import { atLeast, automatic, coolsEnough, drivenAsIn, each, faults, full, runsAt, safe } from './referee.js';

const guest = useGuest();
const board = useBoard(guest);

const named = (chip, ...numbers) => numbers.map((number) => `${chip}/pwm${number}`);

const withModes = [
  ...named('nct6798', 1, 2, 3, 4, 5),
  ...named('it8628', 1, 2, 3, 4),
  ...named('max31790', 1, 2, 3, 4),
  ...named('f75375', 1, 2),
  ...named('w83795g', 1, 2),
];
const withTargets = ['nct6798/pwm2', 'max31790/pwm2', 'f75375/pwm1'];
const [pi, krakenPump, krakenFan] = ['pwmfan/pwm1', 'z53/pwm1', 'z53/pwm2'];
const [octoFans, emcFans] = [named('octo', 1, 2, 3, 4), named('emc2305', 1, 2, 3, 4, 5)];
const held = [...withModes, krakenFan, pi, ...octoFans, ...emcFans];
const heldExcept = (...names) => held.filter((name) => !names.includes(name));
const takeAll = (duty) => [
  ...[...withModes, krakenFan].map((name) => [name, { mode: 'manual', duty }]),
  ...[pi, ...octoFans, 'emc2305/pwm1'].map((name) => [name, { duty }]),
];
/** These lose their own control at the first write. */
const noWayBack = [krakenFan, 'w83795g/pwm1'];
/** Every other fan must have all its registers back. */
const givenBack = { [pi]: coolsEnough, ...each(noWayBack, full) };

const faultsNow = async (rules) => faults(rules, await board.snapshot(), board.found);
const soon = (rules) => expect.poll(() => faults(rules, board.memory, board.found), { timeout: 90_000 }).toEqual([]);

/** One run of the bridge on a board fresh from its firmware. No step of it may put a fan under the floor. */
function useBridge() {
  const bridge = new Bridge(guest, board);
  beforeAll(async () => {
    await board.restart();
    await bridge.start();
  });
  afterEach(({ task }) => {
    if (task.result.state === 'fail') console.error(bridge.log);
    expect(bridge.dips()).toEqual([]);
  });
  afterAll(() => bridge.end());
  return bridge;
}

const warmSensor = (celsius) => board.write([[SENSOR_CELSIUS, celsius]]);

/** The governor acts at the trips that it passes, and then not again. The bridge is left to deal with the rest. */
async function warmCpu(bridge, celsius) {
  await board.write([[CPU_CELSIUS, celsius]]);
  await bridge.sees('cpu_thermal', 'temperature/temp1', celsius);
}

describe('commands, a reload that adds a curve, and an exit', () => {
  const bridge = useBridge();

  test('nothing is written unasked', async () => {
    expect(await faultsNow({})).toEqual([]);
  });

  test('a fan that is not allowed, or cannot be given back, is refused', async () => {
    const commands = ['nct6798/pwm7', 'it8628/pwm5', 'max31790/pwm5', ...named('w83795g', 3, 4), krakenPump].flatMap(
      (name) =>
        [{ mode: 'manual', duty: 40 }, { mode: 'full' }, { mode: 'auto' }].map((wish) => [name, wish, 'refused']),
    );
    expect(await bridge.command(commands)).toEqual([]);
  });

  test('a target is in force at a fixed rpm', async () => {
    expect(await bridge.command(withTargets.map((name) => [name, { mode: 'rpm', rpm: 2400 }]))).toEqual([]);
  });

  test('manual alone keeps a fan turning', async () => {
    expect(await bridge.command([...withModes, krakenFan].map((name) => [name, { mode: 'manual' }]))).toEqual([]);
  });

  test('a duty is in force, and a target that would not be is refused', async () => {
    const targets = [...named('nct6798', 1, 2), ...named('max31790', 1, 2), 'f75375/pwm1'].map((name) => [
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
    const verdict = (name) => (fans[name].output(board.found).curve && !noWayBack.includes(name) ? 'ok' : 'either');
    const commands = [...withModes, krakenFan, pi].map((name) => [name, { mode: 'auto' }, verdict(name)]);
    expect(await bridge.command(commands)).toEqual([]);
  });

  test('a fan that the firmware takes back, as after a resume, is taken again', async () => {
    expect(await bridge.command(takeAll(70))).toEqual([]);
    await board.write(fans['nct6798/pwm1'].enter('curve'));
    await soon(each(held, runsAt(70)));
  });

  const fan = 'nct6798/pwm1';
  const points = [
    [40, 30],
    [60, 50],
    [80, 90],
  ];
  // The governor may slow the Pi's fan for a moment, and the reload takes the EMC2305's away.
  const kept = heldExcept(fan, pi, ...emcFans);
  const onCurve = (rule) => soon({ ...each(kept, runsAt(70)), [pi]: atLeast(70), [fan]: rule });

  test('a reload starts a new curve, gives back what is no longer allowed, and slows no other fan', async () => {
    bridge.setFloors(each(kept, atLeast(70)));
    await warmSensor(75);
    await bridge.reload({
      nct6798: { fans: { pwm1: { curves: { 'lm83/temperature/temp1': points } } } },
      emc2305: { allow: ['pwm1'] },
    });
    await onCurve(runsAt(80));
  });

  test('an EMC2305 with only one fan allowed is refused, since a write moves all five', async () => {
    expect(await bridge.command([['emc2305/pwm1', { duty: 30 }, 'refused']])).toEqual([]);
  });

  test('the curve yields to a command, and comes back', async () => {
    expect(await bridge.command([[fan, { mode: 'manual', duty: 30 }]])).toEqual([]);
    await warmSensor(78);
    expect(await bridge.command([[fan, { mode: 'curve' }]])).toEqual([]);
    await onCurve(runsAt(86));
  });

  test('a CPU at 90 °C is heat, though its only limit is the shutdown at 110 °C, and then each fan returns', async () => {
    bridge.setFloors({ ...each(kept, atLeast(70)), [fan]: atLeast(86) });
    await warmCpu(bridge, 90);
    // As the CPU passes the last trip, the governor may replace full speed with its own top level.
    await soon({ ...each([fan, ...kept], full), [pi]: coolsEnough });
    await warmCpu(bridge, 80);
    await onCurve(runsAt(86));
  });

  test('a sensor that is gone counts as the top of its curve', async () => {
    await board.tellDrivers('unbind', ['lm83']);
    await onCurve(runsAt(90));
    await bridge.sees('nct6798', 'alarm/pwm1_input', 'ON');
    await board.tellDrivers('bind', ['lm83']);
    await bridge.sees('nct6798', 'alarm/pwm1_input', 'OFF');
  });

  test("an exit gives every register back, the slow Octo's too, and leaves a CPU that has warmed up its fan", async () => {
    bridge.setFloors({});
    await bridge.stop();
    expect(await faultsNow(givenBack)).toEqual([]);
  });
});

describe('heat that no firmware sees', () => {
  const bridge = useBridge();
  const [byTarget, leftAlone] = ['max31790/pwm3', ['nct6798/pwm3', 'it8628/pwm2']];
  const inHeat = { ...each(held, full), ...each(leftAlone, automatic) };
  let commanded;

  test('takes a duty or a target to full speed without slowing it, and leaves an automatic fan alone', async () => {
    const commands = [
      ...takeAll(70),
      ...['nct6798/pwm5', 'it8628/pwm4', 'max31790/pwm1'].map((name) => [name, { mode: 'full' }]),
      ...leftAlone.map((name) => [name, { mode: 'auto' }]),
      [byTarget, { mode: 'rpm', rpm: 900 }],
    ];
    expect.soft(await bridge.command(commands)).toEqual([]);
    commanded = await board.snapshot();
    bridge.setFloors(each(heldExcept(byTarget, ...leftAlone), atLeast(70)));
    await warmSensor(SENSOR_CRITICAL + 5);
    await soon(inHeat);
  });

  test('lasts just under the limit, and no fan can be slowed meanwhile', async () => {
    await warmSensor(SENSOR_CRITICAL - 1);
    await bridge.sees('lm83', 'temperature/temp1', SENSOR_CRITICAL - 1);
    expect(await bridge.command(takeAll(20).map((command) => [...command, 'refused']))).toEqual([]);
    expect(await faultsNow(inHeat)).toEqual([]);
  });

  test('once it is over, each fan returns to its command', async () => {
    await warmSensor(30);
    await soon(each(held, drivenAsIn(commanded)));
  });

  test('an exit in it leaves full speed, and so does restore', async () => {
    await warmSensor(SENSOR_CRITICAL + 5);
    await soon(inHeat);
    await bridge.stop();
    expect(await faultsNow(inHeat)).toEqual([]);
    expect(bridge.log).toMatch(/is not restored, since .* and is left at full speed/);
    await bridge.restore({ status: 1 });
    expect(await faultsNow(inHeat)).toEqual([]);
  });
});

describe('kill -9', () => {
  const bridge = useBridge();
  const oldState = '/run/state-before-restore';
  const withNothingBut = (folder) => ({ config: { discover: [], state_dir: folder } });

  test('restore gives every register back, and leaves a CPU that has warmed up its fan', async () => {
    const targets = withTargets.map((name) => [name, { mode: 'rpm', rpm: 900 }]);
    const duties = takeAll(20).filter(([name]) => !withTargets.includes(name));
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
