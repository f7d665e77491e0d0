import { expect, test } from 'vitest';
import { SimulatedFile } from '../../../src/simulators/sysfs-tree.js';
import { Rig } from '../../support/rig.js';
import { onlineIds } from '../hwmon/support.js';

const id = 'nvidia_pci-0000_01_00_0';
const unsupported = { error: 3 };

async function start(prepare) {
  const rig = new Rig();
  const { nvidia } = rig.hardware;
  const card = nvidia.add();
  prepare?.(card, nvidia, rig.hardware.sysfs.tree);
  await rig.start();
  return { rig, card, nvidia };
}

function leaveIdle(card) {
  card.control.text = 'auto';
  card.busy = false;
}

test('a card is found by itself, with watts, kWh, temperature, fans and limits', async () => {
  const { rig } = await start((card) => (card.report.fans = [0, 38]));
  expect(rig.values(id)).toMatchObject({
    'power/board': '31.5',
    'energy/board': '0',
    'power/limit': '220',
    'temperature/gpu': '41',
    'duty/fan1': '0',
    'duty/fan2': '38',
    'flag/asleep': 'OFF',
  });
  expect(rig.info(id).channels['temperature/gpu'].limits).toEqual({ max: 93, crit: 95, emergency: 98 });
});

test('what a card does not support is left out, and margins are no limits', async () => {
  const { rig } = await start(({ report, identity }) => {
    Object.assign(report, { milliwatts: unsupported, fans: [unsupported] });
    Object.assign(identity, { shutdownCelsius: 2 ** 32 - 5, slowdownCelsius: -2, workingCelsius: 0 });
  });
  expect(Object.keys(rig.values(id)).sort()).toEqual(['flag/asleep', 'power/limit', 'temperature/gpu']);
  expect(rig.info(id).channels['temperature/gpu'].limits ?? {}).toEqual({});
});

test('watts far above the highest limit are None', async () => {
  const { rig, card } = await start();
  for (const milliwatts of [593_000, 250_000]) {
    card.report.milliwatts = milliwatts;
    await rig.advance(1100);
  }
  expect(rig.history(`${id}/power/board`)).toEqual(['31.5', 'None', '250']);
});

test('a sleeping card is never woken, and one that was in use falls asleep again', async () => {
  const { rig, card, nvidia } = await start(leaveIdle);
  await rig.advance(60_000);
  expect(rig.values(id)).toMatchObject({ 'flag/asleep': 'ON', 'power/board': 'None', 'temperature/gpu': 'None' });
  card.busy = true;
  await rig.until(() => rig.value(`${id}/power/board`) === '31.5');
  expect(rig.info(id).name).toBe('NVIDIA GeForce RTX 3070');
  card.busy = false;
  await rig.until(() => rig.value(`${id}/flag/asleep`) === 'ON', 31_000);
  expect([card.wakeUps, nvidia.ports.size]).toEqual([0, 0]);
});

test('a card that is allowed to sleep only later is let sleep', async () => {
  const { rig, card } = await start();
  leaveIdle(card);
  await rig.until(() => rig.value(`${id}/flag/asleep`) === 'ON');
  expect(card.wakeUps).toBe(0);
});

test.each([
  ['a desktop card that has never slept keeps one session', { active: 9e6, suspended: 0 }, 3, 1],
  ['one that has slept is let go of', { active: 9e6, suspended: 40 }, 3, 3],
  ['so is one that has had no time to sleep', { active: 20_000, suspended: 0 }, 3, 3],
  ["so is a laptop's", { active: 9e6, suspended: 0 }, 10, 3],
])('where the kernel allows sleep, %s', async (_, times, chassis, starts) => {
  const { rig, card } = await start((card, _, tree) => {
    card.control.text = 'auto';
    card.setRuntimeTimes(times);
    tree.put('class/dmi/id/chassis_type', new SimulatedFile(String(chassis), 0o444));
  });
  await rig.advance(40_000);
  expect(card.starts).toBe(starts);
});

test('a card that has not slept five minutes after boot is read at the usual interval again', async () => {
  const { rig, card } = await start((card) => {
    card.control.text = 'auto';
    card.setRuntimeTimes({ active: 20_000, suspended: 0 });
  });
  card.setRuntimeTimes({ active: 301_000, suspended: 0 });
  await rig.advance(16_000);
  card.report.celsius = 55;
  await rig.until(() => rig.value(`${id}/temperature/gpu`) === '55', 1100);
  expect(rig.history(`${id}/status`)).toEqual(['online']);
});

test.each([
  [640_000, 'None'],
  [170_000, '170'],
])('on a card without limits, %i mW is %s', async (milliwatts, watts) => {
  const { rig } = await start(({ report, identity }) => {
    Object.assign(report, { milliwatts, limitMilliwatts: unsupported });
    identity.limitRange = unsupported;
  });
  expect(rig.value(`${id}/power/board`)).toBe(watts);
});

test('kWh go on when a card comes to be read less often', async () => {
  const { rig, card } = await start((card) => (card.report.milliwatts = 180_000));
  await rig.advance(2000);
  card.control.text = 'auto';
  await rig.advance(600_000);
  await rig.stop();
  const kWh = Number(rig.history(`${id}/energy/board`).findLast((value) => value !== 'None'));
  // 180 W for ten minutes, less the seconds in which it was opened anew.
  expect(kWh).toBeCloseTo(0.03, 2);
});

test('a card that comes later is found within one interval, and so is a second', async () => {
  const rig = await new Rig().start();
  for (const [at, address] of ['0000:01:00.0', '0000:02:00.0'].entries()) {
    rig.hardware.nvidia.add(address);
    await rig.until(() => onlineIds(rig).length === at + 1, 1100);
  }
  expect(onlineIds(rig)).toEqual([id, 'nvidia_pci-0000_02_00_0']);
});

test('a library that crashes as it loads shows as the cause, and is not tried at every scan', async () => {
  let tries = 0;
  const { rig } = await start((_, nvidia) => {
    nvidia.whyUnavailable = () => Promise.reject(new Error(`crash ${++tries}`));
  });
  await rig.advance(120_000);
  expect(rig.info(id).cause).toMatch(/crash/);
  expect(tries).toBeLessThan(20);
});

test("cards are told apart, and another driver's is left alone", async () => {
  const { rig } = await start((_, nvidia) => {
    nvidia.add('0000:02:00.0').bind('vfio-pci');
    nvidia.add('0000:03:00.0').report.celsius = 70;
  });
  expect(onlineIds(rig).map((each) => rig.info(each).name)).toEqual([
    'NVIDIA GeForce RTX 3070 (card 1)',
    'NVIDIA GeForce RTX 3070 (card 2)',
  ]);
  await rig.restart({ devices: { gpu: { driver: 'nvidia', pci: '0000:03:00.0' } } });
  expect(rig.value('gpu/temperature/gpu')).toBe('70');
});

test.each([
  [{ error: 18 }, /different versions, as after an upgrade; reboot/],
  [{ error: 4 }, /setup --grant nvidia/],
  [{ milliwatts: { error: 15 }, celsius: { error: 15 }, fans: [] }, /fallen off the bus/],
  [{ error: 999 }, /gave the error 999/],
])('the answer %j takes the card offline with the fix', async (answer, cause) => {
  const { rig, nvidia } = await start();
  nvidia.deliver = async () => answer;
  await rig.until(() => rig.value(`${id}/status`) === 'offline');
  expect([rig.info(id).cause, nvidia.ports.size]).toEqual([expect.stringMatching(cause), 0]);
});

test('without access there is one line, and no device', async () => {
  const { rig, nvidia } = await start((_, nvidia) => (nvidia.unavailableReason = 'no permission'));
  await rig.advance(50_000);
  expect([rig.logged(/no permission/).length, onlineIds(rig), nvidia.ports.size]).toEqual([1, [], 0]);
});
