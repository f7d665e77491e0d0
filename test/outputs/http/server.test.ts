import { once } from 'node:events';
import { request } from 'node:http';
import { connect } from 'node:net';
import { hostname } from 'node:os';
import { beforeAll, expect, test } from 'vitest';
import { cleanUpAfterAll, freePort, hwmon2mqtt, scratchFolder } from '../../support/program.js';
import { addFileChip } from '../../support/sysfs-files.js';

const cleanUp = cleanUpAfterAll();
let port;

beforeAll(async () => {
  // No broker listens there: the page must work without one.
  const url = `mqtt://me:hunter2@127.0.0.1:${await freePort()}`;
  const config = { mqtt: { url }, http: { listen: 0, hosts: ['Status.Example'] } };
  const bridge = hwmon2mqtt(['--demo'], config, { cleanUp });
  [, port] = await bridge.prints(/Look: +http:\/\/127.0.0.1:(\d+)/);
  await bridge.prints(/Desk PSU \(simulated\) is online/);
  cleanUp(() => bridge.kill());
}, 30_000);

async function ask(path, options = {}) {
  const [response] = await once(request({ host: '127.0.0.1', port, path, agent: false, ...options }).end(), 'response');
  return { status: response.statusCode, body: Buffer.concat(await response.toArray()).toString() };
}

test.each(['localhost:1', '192.0.2.7', '[::1]:9337', hostname(), 'status.example', 'test-demo:9337'])(
  'the Host %s is served',
  async (host) => {
    expect((await ask('/', { headers: { host } })).status).toBe(200);
  },
);

test.each(['evil.example', '127.0.0.1.evil.example', 'localhost.evil.example:9337'])(
  'the Host %s is refused',
  async (host) => {
    expect(await ask('/metrics', { headers: { host } })).toEqual({
      status: 403,
      body: expect.stringContaining('http.hosts'),
    });
  },
);

test('with only_from, the source address decides, and no header does', async () => {
  const bridge = hwmon2mqtt([], { http: { listen: 0, only_from: ['127.0.0.2'] } });
  const [, port] = await bridge.prints(/status page is at http:\/\/127.0.0.1:(\d+)/);
  const proxied = { port, localAddress: '127.0.0.2', headers: { host: 'proxy.example' } };
  expect((await ask('/', proxied)).status).toBe(200);
  const headers = { host: 'localhost', 'x-forwarded-for': '127.0.0.2', 'x-ingress-path': '/api/hassio_ingress/a' };
  expect(await ask('/', { port, headers })).toEqual({ status: 403, body: expect.stringContaining('http.only_from') });
});

test('nothing can be written, and no other file is served', async () => {
  for (const method of ['POST', 'PUT', 'DELETE']) expect((await ask('/api/status', { method })).status).toBe(405);
  for (const path of ['/../package.json', '/tsconfig.json', '//']) expect((await ask(path)).status).toBe(404);
});

test('without a broker the health check fails with the cause, and no route shows the password', async () => {
  expect(await ask('/healthz')).toEqual({ status: 503, body: expect.stringContaining('ECONNREFUSED') });
  for (const path of ['/api/status', '/metrics', '/healthz']) expect((await ask(path)).body).not.toContain('hunter2');
});

test('metrics are in base units, with the poll times', async () => {
  const { body } = await ask('/metrics');
  expect(body).toContain('hwmon2mqtt_voltage_volts{device="psu",channel="5v"} 5.0078125\n');
  expect(body).toContain('hwmon2mqtt_energy_joules_total{device="psu",channel="output"} 0\n');
  expect(body).toContain('hwmon2mqtt_broker_connected 0\n');
  expect(body).toMatch(/^hwmon2mqtt_poll_seconds_total\{device="psu"\} 0\.\d+$/m);
  expect(body).toContain('hwmon2mqtt_poll_errors_total{device="psu"} 0\n');
});

test('the summary is in the metrics, in base units', async () => {
  await expect
    .poll(async () => (await ask('/metrics')).body, { timeout: 20_000 })
    .toContain('machine_energy_joules_total');
  const { body } = await ask('/metrics');
  expect(body).toMatch(/^hwmon2mqtt_machine_power_watts\{counts="wall"\} [\d.]+$/m);
  expect(body).toMatch(/^hwmon2mqtt_machine_cpu_temperature_celsius [\d.]+$/m);
  const problems = body.match(/^hwmon2mqtt_machine_problem\{/gm) ?? [];
  expect(body).toContain(`hwmon2mqtt_machine_problems ${problems.length}\n`);
});

test('a CPU past its assumed limit stands out without being a problem, and an open input does neither', async () => {
  const sysfs_root = scratchFolder();
  addFileChip(sysfs_root, 0, { name: 'k10temp', temp1_label: 'Tctl', temp1_input: 90_000 });
  addFileChip(sysfs_root, 1, { name: 'nct6798', temp1_input: 120_000, temp1_max: 80_000, temp2_input: 37_000 });
  const bridge = hwmon2mqtt([], { sysfs_root, http: { listen: 0 } });
  const [, port] = await bridge.prints(/status page is at http:\/\/127.0.0.1:(\d+)/);
  const status = async () => JSON.parse((await ask('/api/status', { port })).body);
  await expect.poll(async () => (await status()).summary?.hottest?.value, { timeout: 20_000 }).toBe(90);
  const { summary, devices } = await status();
  expect(summary).toMatchObject({ problems: [], near: 'CPU temperature is 90 °C', cpuLevel: 'near' });
  const marked = devices.flatMap(({ channels }) => channels).filter(({ level }) => level);
  expect(marked).toMatchObject([{ key: 'temperature/tctl', level: 'near' }]);
});

test('a client past the limit of 64 is turned away at once', async () => {
  const sockets = [];
  for (let count = 0; count < 64; count++) {
    sockets.push(connect(port, '127.0.0.1').on('error', () => {}));
    await once(sockets.at(-1), 'connect');
  }
  await expect(ask('/healthz')).rejects.toThrow(/hang up|ECONNRESET|EPIPE/);
  for (const socket of sockets) socket.destroy();
});
