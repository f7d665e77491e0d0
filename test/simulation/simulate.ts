import { vi } from 'vitest';
// Loaded ahead, so that the virtual clock does not run on while the driver imports it.
import '../../src/drivers/pmbus/open.js';
import { Rig } from '../support/rig.js';
import { simulatedDevices } from './devices.js';
import { SeededRandom } from './random.js';
import { Referee } from './referee.js';

/** Runs the whole bridge through at least `faults` faults, then lets it recover, then stops it. */
export async function simulate(seed, faults) {
  const rig = new Rig();
  const random = new SeededRandom(seed);
  vi.setSystemTime(0);
  vi.spyOn(Math, 'random').mockImplementation(random.next);

  const devices = new Map();
  const referee = new Referee(devices);
  for (const [name, create] of Object.entries(simulatedDevices)) {
    const id = name.toLowerCase();
    devices.set(
      id,
      create({ rig, random }, (setting, value) => referee.wrote(id, setting, value)),
    );
  }
  rig.broker.messages.listeners.add((message) => referee.hear(message));

  function move(id, [key, [lowest, step, set]], steps = random.below(16)) {
    set(lowest + step * steps);
    referee.holds(id, key, lowest + step * steps);
  }
  const moveAll = (steps) =>
    devices.forEach(({ inputs }, id) => Object.entries(inputs).forEach((input) => move(id, input, steps)));

  function command() {
    const [id, { commands = {}, forbidden }] = random.pick([...devices]);
    const acceptable = Object.keys(commands).length > 0 && random.below(4) > 0;
    const [setting, values] = random.pick(Object.entries(acceptable ? commands : forbidden));
    send(id, setting, acceptable ? random.pick(values) : values, acceptable);
  }

  function send(id, setting, value, acceptable) {
    const answerable = [...rig.broker.sessions].some(({ filters }) => filters.has('hwmon2mqtt/test/+/set/#'));
    const number = referee.commanded(id, setting, value, { acceptable, answerable });
    rig.broker.publish(`hwmon2mqtt/test/${id}/set`, JSON.stringify({ id: number, [setting]: value }));
  }

  /** What is broken now, and how each ends. */
  const troubles = new Map();
  function trouble(name, kind, longestMs, begin, end) {
    if (troubles.has(name)) return;
    random.count(kind);
    begin();
    const finish = () => troubles.delete(name) && end();
    troubles.set(name, finish);
    setTimeout(() => troubles.get(name) === finish && finish(), random.below(longestMs));
  }

  const { broker, disk } = rig;
  const stall = {};
  function dropBroker() {
    referee.connectionBreaks(stall);
    broker.stop({ keepRetained: random.below(2) === 0 });
  }
  const mishaps = [
    () => {
      const [id, { unplug, plug }] = random.pick([...devices]);
      trouble(id, 'unplug', 8000, unplug, plug);
    },
    () => trouble('broker', 'broker loss', random.pick([3000, 3000, 3000, 90_000]), dropBroker, () => broker.start()),
    () =>
      trouble(
        'broker',
        'broker stall',
        6000,
        () => ((stall.from = performance.now()), broker.stall()),
        () => ((stall.until = performance.now()), broker.resume()),
      ),
    () =>
      trouble(
        'disk',
        'full disk',
        20_000,
        () => (disk.failure = 'ENOSPC'),
        () => (disk.failure = undefined),
      ),
    () => random.count('clock jump') && vi.setSystemTime(random.below(2e12)),
  ];

  moveAll(0);
  const listings = Object.fromEntries(Array.from(devices, ([id, { listing }]) => [id, listing]));
  await rig.start({ devices: listings, republish: '10s', alerts: { hot: { match: '*/temperature/*', above: 70 } } });

  while (random.total < faults && referee.breaches.length === 0) {
    if (random.below(40) === 0) random.faultRate = random.pick([0, 0.005, 0.02, 0.05, 0.1]);
    const [id, { inputs }] = random.pick([...devices]);
    move(id, random.pick(Object.entries(inputs)));
    // These come at odd moments, so that they fall inside polls and each other.
    if (random.below(2) === 0) setTimeout(command, random.below(300));
    if (random.below(12) === 0) setTimeout(random.pick([...mishaps, mishaps[0]]), random.below(300));
    await rig.advance(random.pick([1, 50, 300, 700]));
    referee.look();
    broker.messages.all.length = 0;
  }

  random.faultRate = 0;
  await rig.advance(300);
  for (const finish of troubles.values()) finish();
  moveAll(1);
  await rig.advance(75_000);
  referee.checkEveryCommandWasAnswered();
  for (const [id, { inputs, breaches = [] }] of devices) {
    if (rig.value(`${id}/status`) !== 'online') referee.breach(`${id} did not recover: ${rig.info(id).cause}`);
    for (const key of Object.keys(inputs)) {
      const shown = rig.value(`${id}/${key}`);
      if (!(Math.abs(shown - referee.present(id, key)) < 0.0006))
        referee.breach(`${id}/${key} did not recover: ${shown}`);
    }
    for (const breach of breaches) referee.breach(`${id}: ${breach}`);
  }
  const retained = JSON.stringify([...broker.retained].filter(([topic]) => !topic.endsWith('/info')));
  // Commands work again too, which leaves every fan held for the stop to restore.
  for (const [id, { fan }] of [...devices].filter(([, device]) => device.fan)) {
    send(id, 'pwm1_enable', 'manual', true);
    await rig.advance(2000);
    if (fan.isAsFound()) referee.breach(`the fan of ${id} takes no command: ${rig.history(`${id}/result`).at(-1)}`);
  }
  await rig.stop();
  for (const [id, { fan }] of devices) if (fan && !fan.isAsFound()) referee.breach(`the fan of ${id} was not restored`);
  vi.restoreAllMocks();
  vi.useRealTimers();
  return { breaches: referee.breaches.slice(0, 5), checked: referee.checked, faults: random.faults, retained };
}
