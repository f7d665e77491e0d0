import { expect, test } from 'vitest';
import { kill, runRestore, startFan } from '../../core/fans/support.js';
import { account, addServer, url } from './support.js';

const points = [
  [30, 30],
  [80, 80],
];
const listed = (origin) => ({ driver: 'redfish', url: origin, ...account });

async function startBeside(pattern, change = () => {}) {
  let server;
  const started = await startFan('nct6798', {
    listing: { fans: { pwm1: { curves: { [pattern]: points } } } },
    config: { devices: { rack: listed(url) } },
    prepare: (rig) => change((server = addServer(rig))),
  });
  await started.rig.advance(60_000);
  return { ...started, server, duty: () => Math.round(started.rig.value('board/setting/pwm1')) };
}

test("another machine's heat and silence leave this one's fans alone, also under a wildcard", async () => {
  const { rig, duty } = await startBeside('*/temperature/*', ({ cpus }) => (cpus[0].ReadingCelsius = 99));
  expect([rig.value('rack/alarm/any'), duty()]).toEqual(['ON', 40]);
  rig.hardware.redfish.servers.clear();
  await rig.advance(120_000);
  expect([rig.value('rack/status'), duty()]).toEqual(['offline', 40]);
});

test("a server's faults are among the problems, and its watts and temperatures are not this machine's", async () => {
  const { rig } = await startBeside('*/temperature/*', ({ supplies }) => (supplies[0].Status.Health = 'Critical'));
  expect(JSON.parse(rig.value('summary'))).toMatchObject({
    hottest: { value: 40 },
    power: null,
    problems: [{ id: 'alarm/rack', text: 'Rack server reports: Supply 1 fault' }],
  });
});

test('a curve follows a server that it names', async () => {
  const { duty } = await startBeside('rack/temperature/cpu*');
  expect(duty()).toBe(48);
});

test('restore contacts no server', async () => {
  const { rig, server } = await startBeside('*/temperature/*');
  await kill(rig);
  server.paths();
  expect((await runRestore(rig, rig.config)).printed).toMatch(/^restored /);
  expect(server.paths()).toEqual([]);
});

test('50 servers that take 5 s to answer delay neither the start of a curve nor its response', async () => {
  const origins = Array.from({ length: 50 }, (_, at) => `https://rack${at}.invalid`);
  const servers = [];
  let [startedAt, heldAt] = [0, undefined];
  const { rig, warm } = await startFan('nct6798', {
    listing: { fans: { pwm1: { curves: { '*/temperature/*': points } } } },
    config: { devices: Object.fromEntries(origins.map((origin, at) => [`rack${at}`, listed(origin)])) },
    prepare(rig) {
      for (const origin of origins) servers.push(Object.assign(addServer(rig, origin), { delayMs: 5000 }));
      startedAt = performance.now();
      rig.broker.messages.listeners.add(({ topic, payload }) => {
        if (topic.endsWith('board/setting/pwm1') && Math.round(payload) === 40) heldAt ??= performance.now();
      });
    },
  });
  expect(heldAt - startedAt).toBeLessThanOrEqual(2000);
  await warm(75, 3000);
  expect(Math.round(rig.value('board/setting/pwm1'))).toBe(75);
  expect(origins.map((_, at) => rig.value(`rack${at}/power/input`))).toEqual(origins.map(() => '182'));
  await rig.stop();
  expect([servers.some(({ bmc }) => bmc.openLogins > 0), rig.disk.data('logins.json')]).toEqual([false, {}]);
});
