import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { inspect } from '../../../src/cli/assembly/devices.js';
import { CaptureRecorder, replay } from '../../../src/cli/commands/check/capture.js';
import { parseConfig } from '../../../src/config/load.js';
import { serveBmc } from '../../support/https-bmc.js';
import { hwmon2mqtt, scratchFolder } from '../../support/program.js';
import { Rig } from '../../support/rig.js';
import { addServer, configWith } from './support.js';

test(
  'the built program is told the fingerprint, reports without secrets, runs, and logs out each time',
  { timeout: 60_000 },
  async () => {
    const { bmc, origin } = await serveBmc();
    const [password_file, capture] = ['rack.secret', 'capture.json'].map((name) => join(scratchFolder(), name));
    writeFileSync(password_file, `${(bmc.account.password = 'my_pass 1')}\n`);
    const rack = { driver: 'redfish', url: origin, username: 'reader', password_file };
    const config = { discover: [], devices: { rack } };
    [, rack.fingerprint] = await hwmon2mqtt(['read'], config).prints(/to its listing: fingerprint: ([0-9A-F:]{95})/);

    const { stdout, stderr } = await hwmon2mqtt(['check', '--report', '--capture', capture], config).exited;
    expect(stdout).toMatch(/power\/input +182 +W[^]*it replays to the same readings\n/);
    expect(stdout + stderr + readFileSync(capture, 'utf8')).not.toMatch(/my_pass|reader|rack\.secret|token-|SIM0001/);

    const running = hwmon2mqtt(['run'], config);
    await running.prints(/Rack server is online/);
    expect([(await running.kill()).status, bmc.history.logins, bmc.openLogins]).toEqual([0, 2, 0]);
  },
);

test.each([
  [['read'], 'SIGINT'],
  [['check'], 'SIGTERM'],
  [['check', '--capture', 'capture.json'], 'SIGHUP'],
  [['setup', '--yes'], 'SIGINT'],
])('%j logs out before it ends by %s, even if that comes twice', async (args, signal) => {
  const handle = ({ method, headers }) => {
    if (!headers['x-auth-token']) return false;
    program.child.kill(signal);
    // A reading is never answered, and the logout is.
    return method === 'GET';
  };
  const { bmc, origin: url, fingerprint } = await serveBmc({ handle });
  const devices = { rack: { driver: 'redfish', url, fingerprint, ...bmc.account } };
  const program = hwmon2mqtt(args, { discover: [], devices }, { cwd: scratchFolder() });
  const { status, stdout } = await program.exited;
  expect([status, stdout, bmc.history.logins, bmc.openLogins]).toEqual([signal, '', 1, 0]);
});

test.each(['192.0.2.8', 'idrac.example.org', '[2001:db8::8]'])(
  'a capture replays without the host %s',
  async (host) => {
    const rig = new Rig();
    addServer(rig, `https://${host}`).put('Systems/1', { HostName: 'accounts-db', Oem: { Name: 'Ann' } });
    const recorder = new CaptureRecorder(rig.app(configWith({ url: host })), 'unused');
    const finish = ({ devices }, manager) => recorder.finish([...devices.values()], manager);
    const capture = await rig.finish(inspect(recorder.app, finish));
    for (const word of [host, 'accounts-db', 'Ann', 'horse']) expect(JSON.stringify(capture)).not.toContain(word);
    expect(await rig.finish(replay(capture, rig.app()))).toMatchObject({
      ...capture.readings,
      'rack/power/input': 182,
    });
  },
);

const parse = (keys) => parseConfig(`devices:\n  a:\n    driver: redfish\n    ${keys.join('\n    ')}`, 'f', {});

test.each([
  [['url: http://bmc'], /expected an HTTPS address/],
  [['url: https://ann:hunter2@bmc'], /^(?!.*hunter2).*a login belongs in username and password/],
  [['url: bmc', 'username: ann'], /username goes together with password/],
  [['url: bmc', 'username: ann', 'password: #hunter2'], /put it in quotes/],
  [['url: bmc', 'fingerprint: AB:CD'], /expected a SHA-256 fingerprint/],
])('%j is refused', (keys, error) => expect(() => parse(keys)).toThrow(error));

test('an address and a fingerprint may be pasted as other programs show them', () => {
  const keys = ['url: https://BMC:443/redfish/v1/', `fingerprint: sha256 Fingerprint=${'ab'.repeat(32)}`];
  const expected = { url: 'https://bmc', fingerprint: Array(32).fill('AB').join(':') };
  expect(parse(keys).devices.get('a').options).toMatchObject(expected);
});
