import { execFileSync } from 'node:child_process';
import { chmodSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { startMosquitto, watch } from '../../support/brokers.js';
import { cleanUpAfterAll, freePort, hwmon2mqtt, repository, scratchFolder } from '../../support/program.js';
import { stagedBridge } from '../../support/staged.js';

/** A folder that Mosquitto can still read after it has dropped root. */
function openFolder(cleanUp) {
  const folder = scratchFolder(cleanUp);
  chmodSync(folder, 0o755);
  return folder;
}

describe('transports', () => {
  const cleanUp = cleanUpAfterAll();
  const ports = {};
  let folder, mqtt;

  beforeAll(async () => {
    folder = openFolder(cleanUp);
    const certificate = (name, more = '') =>
      `openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=${name} -keyout ${name}.key -out ${name}.crt ${more}`;
    const signed = '-CA ca.crt -CAkey ca.key -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:false';
    const script = [certificate('ca'), certificate('server', signed), certificate('client', signed), 'chmod 644 *'];
    execFileSync('sh', ['-ec', script.join('\n')], { cwd: folder, stdio: 'pipe' });

    const tls = `cafile ${folder}/ca.crt\ncertfile ${folder}/server.crt\nkeyfile ${folder}/server.key`;
    const ws = 'protocol websockets\nsocket_domain ipv4';
    const listeners = { mqtts: tls, mutual: `${tls}\nrequire_certificate true`, ws, wss: `${ws}\n${tls}` };
    let settings = 'allow_anonymous true';
    for (const [name, lines] of Object.entries(listeners)) {
      ports[name] = await freePort();
      settings += `\nlistener ${ports[name]} 127.0.0.1\n${lines}`;
    }
    mqtt = await watch((await startMosquitto({ cleanUp, settings })).url, { cleanUp });
  });

  function brokerConfig(scheme, listener, files) {
    const paths = Object.entries(files).map(([key, name]) => [key, join(folder, name)]);
    return {
      url: `${scheme}://127.0.0.1:${ports[listener]}${scheme.startsWith('ws') ? '/mqtt' : ''}`,
      ...Object.fromEntries(paths),
    };
  }

  const ca = { ca_file: 'ca.crt' };

  test.each([
    ['mqtts', 'mqtts', ca],
    ['mqtts', 'mutual', { ...ca, cert_file: 'client.crt', key_file: 'client.key' }],
    ['ws', 'ws', {}],
    ['wss', 'wss', ca],
  ])('%s to a %s listener carries readings, a command and the goodbye', async (scheme, listener, files) => {
    const bridge = stagedBridge({ host: listener, mqtt: brokerConfig(scheme, listener, files) });
    await mqtt.until(`hwmon2mqtt/${listener}/psu/status`, 'online');
    expect((await mqtt.set(`hwmon2mqtt/${listener}/psu`, 'rail_mode', 'dual')).ok).toBe(true);
    expect((await bridge.kill()).status).toBe(0);
    await mqtt.until(`hwmon2mqtt/${listener}/status`, 'offline');
    expect(mqtt.latest.get(`hwmon2mqtt/${listener}/psu/voltage/5v`)).toBe('None');
  });

  test.each([
    ['mqtts', 'mqtts', {}, /set mqtt.ca_file/],
    ['wss', 'wss', {}, /set mqtt.ca_file/],
    ['mqtts', 'mutual', ca, /set mqtt.cert_file and mqtt.key_file/],
    ['mqtts', 'mutual', { ...ca, cert_file: 'client.crt', key_file: 'server.key' }, /are a PEM pair/],
    ['mqtt', 'mqtts', {}, /the scheme, name and port/],
  ])('%s to a %s listener with %j names the fix, in check and in the log', async (scheme, listener, files, fix) => {
    const config = { mqtt: brokerConfig(scheme, listener, files) };
    expect(await hwmon2mqtt(['check'], config).exited).toMatchObject({
      status: 1,
      stdout: expect.stringMatching(fix),
    });
    expect((await hwmon2mqtt([], config).prints(/cannot connect.*/))[0]).toMatch(fix);
  });
});

test('under the shipped ACL a host publishes only its own, and only named users command', async () => {
  const folder = openFolder();
  const users = ['nas', 'homeassistant', 'nodered', 'viewer', 'observer'];
  writeFileSync(`${folder}/passwords`, users.map((user) => `${user}:${user}-secret\n`).join(''));
  execFileSync('mosquitto_passwd', ['-U', `${folder}/passwords`], { stdio: 'pipe' });
  const acl = readFileSync(join(repository, 'config/mosquitto/acl'), 'utf8');
  writeFileSync(`${folder}/acl`, `${acl}\nuser observer\ntopic read #\n`);
  writeFileSync(`${folder}/secret`, '\ufeffnas-secret\r\n');
  const { url } = await startMosquitto({ settings: `password_file ${folder}/passwords\nacl_file ${folder}/acl` });
  const as = (username) => watch(url, { username, password: `${username}-secret` });
  const observer = await as('observer');

  const config = { host: 'nas', mqtt: { url, username: 'nas', password_file: `${folder}/secret` } };
  const bridge = stagedBridge(config);
  await observer.until('hwmon2mqtt/nas/psu/status', 'online');
  expect(observer.latest.has('homeassistant/device/hwmon2mqtt_nas/psu/config')).toBe(true);

  const forbidden = [
    ['nas', 'hwmon2mqtt/nas/psu/set/rail_mode'],
    ['nas', 'hwmon2mqtt/nas/psu/set'],
    ['nas', 'hwmon2mqtt/attic/psu/voltage/5v'],
    ['nas', 'homeassistant/device/hwmon2mqtt_attic/psu/config'],
    ['nas', 'homeassistant/status'],
    ['viewer', 'hwmon2mqtt/nas/psu/set/rail_mode'],
    ['nodered', 'hwmon2mqtt/nas/psu/voltage/5v'],
  ];
  for (const [user, topic] of forbidden) await (await as(user)).publish(topic, 'single');
  for (const user of ['homeassistant', 'nodered']) {
    expect((await (await as(user)).set('hwmon2mqtt/nas/psu', 'rail_mode', 'dual')).ok).toBe(true);
  }
  await bridge.kill('SIGKILL');
  await observer.until('hwmon2mqtt/nas/status', 'offline');
  expect(observer.all.filter(({ payload }) => payload === 'single')).toEqual([]);
  const { stdout, stderr } = await hwmon2mqtt(['forget', '--all'], config).exited;
  expect(stdout, stderr).toContain('removed psu');
});
