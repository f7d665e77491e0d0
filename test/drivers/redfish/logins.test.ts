import { expect, test, vi } from 'vitest';
import { inspect } from '../../../src/cli/assembly/devices.js';
import { reload } from '../../core/fans/support.js';
import { SeededRandom } from '../../simulation/random.js';
import { account, configWith, link, minutes, startServer, url } from './support.js';

const isOnline = (rig) => rig.value('rack/status') === 'online';
const errorReply = (status, MessageId) => ({
  status,
  body: JSON.stringify({ error: { '@Message.ExtendedInfo': [{ MessageId, Message: account.password }] } }),
});
const look = (rig, config) => rig.finish(inspect(rig.app(config), ({ devices }) => devices.get('rack').offlineCause));

/** As by kill -9: nothing more reaches the network or the disk. */
async function kill(rig) {
  const [disk, { servers }] = [rig.disk.copy(), rig.hardware.redfish];
  const bmc = servers.get(url);
  servers.clear();
  await rig.stop();
  rig.disk = disk;
  if (bmc) servers.set(url, bmc);
}

test('one login lasts through reconnects and reloads, and ends at exit', async () => {
  const { rig, bmc } = await startServer();
  rig.hardware.redfish.servers.clear();
  await rig.until(() => !isOnline(rig));
  rig.hardware.redfish.servers.set(url, bmc);
  await rig.until(() => isOnline(rig));
  await reload(rig, configWith({ name: 'Renamed', interval: '5s' }));
  await rig.until(() => rig.info('rack').name === 'Renamed' && isOnline(rig));
  expect([bmc.history.logins, bmc.openLogins]).toEqual([1, 1]);
  await rig.stop();
  expect([bmc.openLogins, rig.disk.data('logins.json')]).toEqual([0, {}]);
});

test('a reload that removes the server ends its login, and so does a single look', async () => {
  const { rig, bmc } = await startServer();
  expect(await look(rig, rig.config)).toBeUndefined();
  expect([bmc.history.logins, bmc.openLogins]).toEqual([2, 1]);
  await reload(rig, configWith({ enabled: false }));
  await rig.advance(1);
  expect(bmc.openLogins).toBe(0);
});

test('a stop in the middle of a slow login still ends it', async () => {
  const { rig, bmc, server } = await startServer();
  bmc.dropLogins();
  server.delayMs = 3000;
  await rig.until(() => bmc.openLogins === 1);
  await rig.stop();
  expect([bmc.history.logins, bmc.openLogins]).toEqual([2, 0]);
});

test("the login goes where the root says, and is ended by the reply's id if Location is no use", async () => {
  const { rig, bmc } = await startServer((server) => {
    server.bmc.sessionsPath = '/redfish/v1/Sessions';
    server.bmc.resources['/redfish/v1'].Links.Sessions = link('Sessions');
    server.intercept = (_, reply) => ({ ...reply, location: reply.token && '/redfish/v1/AccountService/Accounts/1' });
  });
  expect(isOnline(rig)).toBe(true);
  await rig.stop();
  expect(bmc.openLogins).toBe(0);
});

test.each([401, 403, 404])('a token that has expired with %i is replaced, without a gap', async (expiredStatus) => {
  const prepare = ({ bmc }) => Object.assign(bmc, { expiredStatus, idleMs: 30_000 });
  const { rig, bmc } = await startServer(prepare, { interval: '1m' });
  await rig.advance(minutes(10));
  expect([rig.history('rack/status').includes('offline'), bmc.history.logins]).toEqual([false, 11]);
});

test.each([401, 403, 404])('a resource that always gives %i costs no login', async (status) => {
  const { rig, bmc } = await startServer((server) => {
    server.intercept = ({ path }) => (path.endsWith('Thermal') ? { status, body: '' } : undefined);
  });
  await rig.advance(minutes(5));
  expect([isOnline(rig), bmc.history.logins]).toEqual([true, 1]);
});

const isRead = ({ method, path }) => method === 'GET' && path !== '/redfish/v1/';
test.each([
  ['a missing licence', isRead, errorReply(403, 'SMC.1.0.OemLicenseNotPassed'), /needs a licence.*ipmi/, 1],
  ['an unknown host name', () => true, errorReply(400, 'Base.1.0.Other'), /try its IP address/, 0],
  ['refusing its own tokens', isRead, errorReply(401, 'Base.1.0.Other'), /could not be ended/, 3],
])('a BMC with %s says so, and is not filled with logins', async (_, applies, reply, cause, logins) => {
  const { rig, bmc } = await startServer(
    (server) => (server.intercept = (request) => (applies(request) ? reply : undefined)),
  );
  await rig.advance(minutes(20));
  expect([rig.info('rack').cause, bmc.history.logins]).toEqual([expect.stringMatching(cause), logins]);
  expect(JSON.stringify(rig.logs)).not.toContain(account.password);
});

test('a BMC that is full says so, and is read as soon as it has room', async () => {
  const { rig, bmc } = await startServer(({ bmc }) => (bmc.maxLogins = 0));
  await rig.advance(minutes(2));
  expect(rig.info('rack').cause).toMatch(/no room for another login/);
  bmc.maxLogins = 8;
  await rig.until(() => isOnline(rig), 31_000);
});

test.each(['session', 'basic'])('with %s, a wrong password is tried once, and a correction at once', async (auth) => {
  const { rig, bmc } = await startServer(undefined, { auth, password: 'wrong' });
  for (let count = 0; count < 5; count++) await rig.restart();
  expect(await look(rig, rig.config)).toMatch(/refused; check username and password.*next try is at \d\d:\d\d/);
  await rig.advance(minutes(30));
  expect(bmc.failures).toHaveLength(1);
  await rig.restart(configWith({ auth }));
  expect([isOnline(rig), bmc.openLogins]).toEqual([true, auth === 'basic' ? 0 : 1]);
});

test('with basic, a password that is changed on the BMC fails only once', async () => {
  const { rig, bmc } = await startServer(undefined, { auth: 'basic' });
  bmc.account.password = 'new';
  await rig.advance(minutes(30));
  expect([isOnline(rig), bmc.failures.length]).toEqual([false, 1]);
});

test('with basic, a changed password that the BMC refuses with 403 reaches no lock-out', async () => {
  const { rig, bmc, server } = await startServer(undefined, { auth: 'basic' });
  server.intercept = (_, reply) => (reply.status === 401 ? { ...reply, status: 403 } : undefined);
  bmc.account.password = 'new';
  await rig.advance(minutes(120));
  expect([bmc.history.wasLocked, rig.info('rack').cause]).toEqual([false, expect.stringMatching(/login/)]);
});

test('with basic, one forbidden resource is no refused password', async () => {
  const forbid = ({ path }) => (path.endsWith('Thermal') ? { status: 403, body: '' } : undefined);
  const { rig } = await startServer((server) => (server.intercept = forbid), { auth: 'basic' });
  await rig.advance(minutes(5));
  expect([isOnline(rig), rig.value('rack/power/input')]).toEqual([true, '182']);
});

test('guess after guess does not reach a lock-out', async () => {
  const { rig, bmc } = await startServer();
  for (let guess = 0; guess < 30; guess++) {
    await look(rig, configWith({ password: `guess ${guess}` }));
    await rig.advance(minutes(3));
  }
  expect([bmc.history.wasLocked, bmc.failures.length > 4]).toEqual([false, true]);
});

test('a full disk does not let a wrong password be tried at each reload', async () => {
  const { rig, bmc } = await startServer();
  rig.disk.failure = 'ENOSPC';
  for (const name of ['a', 'b', 'c']) await reload(rig, configWith({ name, password: 'wrong' }));
  expect(bmc.failures).toHaveLength(1);
});

test('a clock that is set back does not prolong the wait', async () => {
  const { rig, bmc } = await startServer(({ bmc }) => (bmc.account.password = 'not yet'));
  bmc.account = account;
  vi.setSystemTime(Date.now() - minutes(100_000));
  await rig.until(() => isOnline(rig), minutes(37));
});

test('a bridge that is killed every five seconds leaves room for the owner', async () => {
  const { rig, bmc } = await startServer();
  for (let count = 0; count < 12; count++) {
    await rig.advance(5000);
    await kill(rig);
    await rig.start(rig.config);
  }
  expect(bmc.history.mostLogins).toBe(3);
  await rig.until(() => isOnline(rig), minutes(32));
});

test.each(['session', 'basic'])('with %s, the password reaches no log, message or state file', async (auth) => {
  const { rig } = await startServer();
  await rig.restart({ ...configWith({ auth }), log: { level: 'debug' } });
  const everything = JSON.stringify([rig.logs, rig.broker.messages.all, [...rig.disk.files]]);
  expect(everything).toContain('GET /redfish/v1/Chassis: 200');
  expect(everything).not.toMatch(new RegExp(`${account.password}|${btoa(`reader:${account.password}`)}|token-`));
});

test(
  'a day of restarts, reloads, kills, BMC reboots and a wrong password locks nobody out',
  { timeout: 120_000 },
  async () => {
    const listing = { interval: '2m' };
    const { rig, bmc, server } = await startServer(undefined, listing);
    const { servers } = rig.hardware.redfish;
    const random = new SeededRandom(1);
    async function restartOften(config) {
      for (let count = 0; count < 6; count++) await rig.restart(config).then(() => rig.advance(5000));
    }
    const events = [
      () => restartOften(configWith(listing)),
      () => reload(rig, configWith({ ...listing, name: `Name ${random.below(100)}` })),
      () => kill(rig).then(() => rig.start(rig.config)),
      () => look(rig, rig.config),
      () => restartOften(configWith({ ...listing, password: 'wrong' })),
      async function reboot() {
        servers.clear();
        bmc.dropLogins();
        await rig.advance(minutes(3));
        servers.set(url, bmc);
        server.intercept = () => new Promise(() => {});
        await rig.advance(minutes(2));
        server.intercept = undefined;
      },
    ];
    for (const end = performance.now() + minutes(24 * 60); performance.now() < end;) {
      await random.pick(events)();
      await rig.advance(minutes(random.pick([0.1, 1, 10, 70])));
    }
    await rig.restart(configWith(listing));
    await rig.until(() => isOnline(rig), minutes(62));
    expect(bmc.history).toMatchObject({ wasFull: false, wasLocked: false });
    expect(Math.min(bmc.history.logins, 4 * bmc.failures.length)).toBeGreaterThan(20);
  },
);
