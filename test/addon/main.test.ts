// The add-on's entry point against a mock Supervisor.
import { once } from 'node:events';
import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startAedes, watch } from '../support/brokers.js';
import { serveBmc } from '../support/https-bmc.js';
import { freePort, scratchFolder } from '../support/program.js';
import { ingress, startAddon, startSupervisor } from '../support/supervisor.js';
import { addFileChip } from '../support/sysfs-files.js';

/** A broker that accepts any login, and records each. */
async function startBroker() {
  const logins = [];
  const broker = await startAedes({
    authenticate(_client, name, password, done) {
      if (name) logins.push(`${name}:${password}`);
      done(null, true);
    },
  });
  const service = { host: '127.0.0.1', port: broker.port, username: 'addons', password: 'a#b: $c' };
  return { ...broker, logins, service, mqtt: await watch(broker.url) };
}

async function ask(port, localAddress) {
  const headers = { host: 'homeassistant.local:8123', 'x-ingress-path': '/api/hassio_ingress/a' };
  const [response] = await once(get({ host: '127.0.0.1', port, localAddress, headers, agent: false }), 'response');
  return { status: response.statusCode, body: Buffer.concat(await response.toArray()).toString() };
}

test("with no option it takes the Supervisor's login, a fixed host, and keeps its state in /data", async () => {
  const { mqtt, logins, service } = await startBroker();
  const folder = scratchFolder();
  addFileChip(folder, 0, { temp1_input: 41000, power1_input: 9000000 });
  const file = 'devices: { chip_0: { driver: hwmon, chip: chip, energy: [power/power1] } }';
  const addon = await startAddon(await startSupervisor(service), { folder, file });
  await mqtt.until('hwmon2mqtt/homeassistant/chip_0/temperature/temp1', '41');
  await mqtt.until('hwmon2mqtt/homeassistant/chip_0/energy/power1');
  expect(new Set(logins)).toEqual(new Set(['addons:a#b: $c']));

  expect(await ask(addon.port, ingress)).toEqual({ status: 200, body: expect.stringContaining('app.js') });
  expect((await ask(addon.port, '127.0.0.1')).status).toBe(403);

  const { status, stderr } = await addon.kill();
  expect(status).toBe(0);
  expect(stderr).not.toContain(service.password);
  expect(readFileSync(join(folder, 'state/energy.json'), 'utf8')).toContain('chip_0');
});

test('a server in the options is read, and logged out of at the stop', async () => {
  const { mqtt, service } = await startBroker();
  const { bmc, origin: url, fingerprint } = await serveBmc();
  const options = { servers: [{ name: 'rack', url, fingerprint, ...bmc.account }] };
  const addon = await startAddon(await startSupervisor(service), { options });
  await mqtt.until('hwmon2mqtt/homeassistant/rack/power/input', '182');
  expect([(await addon.kill()).status, bmc.history.logins, bmc.openLogins]).toEqual([0, 1, 0]);
});

test('while there is no Mosquitto it waits, says so once and on the page, and then starts', async () => {
  const { mqtt, service } = await startBroker();
  const supervisor = await startSupervisor();
  const addon = await startAddon(supervisor);
  await expect.poll(() => supervisor.asked, { timeout: 20_000 }).toBeGreaterThan(2);
  expect(await ask(addon.port, ingress)).toEqual({ status: 503, body: expect.stringContaining('Mosquitto add-on') });
  expect((await ask(addon.port, '127.0.0.1')).status).toBe(403);

  supervisor.mqtt = service;
  await mqtt.until('hwmon2mqtt/homeassistant/status', 'online');
  expect(addon.stderr.match(/waiting for a broker/g)).toHaveLength(1);
});

test('a Supervisor that refuses or is away is named, and a stop while waiting is clean', async () => {
  const refused = await startAddon(await startSupervisor(), { token: 'stale' });
  await refused.prints(/the Supervisor answered with status 401/);
  const alone = await startAddon({ url: `http://127.0.0.1:${await freePort()}` });
  await alone.prints(/the Supervisor does not answer \(.*ECONNREFUSED/);
  expect([(await refused.kill()).status, (await alone.kill()).status]).toEqual([0, 0]);
});

test('with the broker down it runs, and its port stays open for the watchdog', async () => {
  const addon = await startAddon(await startSupervisor({ host: '127.0.0.1', port: await freePort() }));
  await addon.prints(/ECONNREFUSED/);
  expect((await ask(addon.port, ingress)).status).toBe(200);
});

test('an option beats the file, and the file beats the defaults and the Supervisor', async () => {
  const { mqtt, url, logins } = await startBroker();
  const supervisor = await startSupervisor();
  const file = `host: attic\nmqtt: { url: '${url}', base_topic: lab, username: file, password: one }\n`;
  await startAddon(supervisor, { file });
  await mqtt.until('lab/attic/status', 'online');
  await startAddon(supervisor, { file, options: { host: 'shed', mqtt_password: 'two', interval: '' } });
  await mqtt.until('lab/shed/status', 'online');
  expect(new Set(logins)).toEqual(new Set(['file:one', 'file:two']));
  expect(supervisor.asked).toBe(0);
});

test("a login of the user's own goes to the Supervisor's broker", async () => {
  const { mqtt, logins, service } = await startBroker();
  await startAddon(await startSupervisor(service), { options: { mqtt_username: 'me', mqtt_password: 'mine' } });
  await mqtt.until('hwmon2mqtt/homeassistant/status', 'online');
  expect(new Set(logins)).toEqual(new Set(['me:mine']));
});

test('a new install is one device and stays so, and an earlier one keeps its devices', async () => {
  async function deviceOfChip(folder, options) {
    const { mqtt, service } = await startBroker();
    const addon = await startAddon(await startSupervisor(service), { folder, options });
    const message = await mqtt.next('homeassistant/device/+/+/config', (text) => text.includes('temp1'));
    await addon.kill();
    return JSON.parse(message).device.name;
  }
  const [fresh, earlier] = [scratchFolder(), scratchFolder()];
  for (const folder of [fresh, earlier]) addFileChip(folder, 0, { temp1_input: 41000 });
  mkdirSync(join(earlier, 'state'));
  expect([await deviceOfChip(fresh), await deviceOfChip(fresh)]).toEqual(['homeassistant', 'homeassistant']);
  expect(await deviceOfChip(earlier)).toBe('homeassistant Mainboard');
}, 60_000);

test('an alert and a UPS need no file, and the log gives no advice that needs a shell', async () => {
  const { mqtt, service } = await startBroker();
  const folder = scratchFolder();
  addFileChip(folder, 0, { temp1_input: 41000 });
  // Docker hides the folder that this link leads to.
  mkdirSync(join(folder, 'class/powercap'));
  symlinkSync('../../devices/virtual/powercap/intel-rapl/intel-rapl:0', join(folder, 'class/powercap/intel-rapl:0'));
  const options = { temperature_limit: 80, ups_server: `127.0.0.1:${await freePort()}` };
  const alert = mqtt.next('hwmon2mqtt/homeassistant/+/alert/temperature_limit');
  const addon = await startAddon(await startSupervisor(service), { folder, options });
  await alert;
  expect(JSON.parse(await mqtt.until('hwmon2mqtt/homeassistant/ups/info')).driver).toBe('nut');
  await addon.prints(/for CPU watts, the bridge must be installed as a package/);
  expect(addon.stderr).not.toMatch(/mount|sudo/);
});

test('a bad option is refused as an option', async () => {
  const options = { ups_server: 'nas:port', mqtt_url: 'mqtt://127.0.0.1:1' };
  const addon = await startAddon(await startSupervisor(), { options });
  const stderr = expect.stringMatching(/^the add-on's options: devices.ups.server: expected a host and port/);
  expect(await addon.exited).toMatchObject({ status: 2, stderr });
});

test('a file that cannot be parsed is refused with its line', async () => {
  const addon = await startAddon(await startSupervisor(), { file: 'host: a\nmqtt: [\n' });
  expect(await addon.exited).toMatchObject({ status: 2, stderr: expect.stringMatching(/hwmon2mqtt.yaml:\d: /) });
});
