import { once } from 'node:events';
import { request } from 'node:http';
import { connect } from 'node:net';
import { hostname } from 'node:os';
import { beforeAll, expect, test } from 'vitest';
import { cleanUpAfterAll, freePort, hwmon2mqtt } from '../../support/program.js';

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

test('a client past the limit of 64 is turned away at once', async () => {
  const sockets = [];
  for (let count = 0; count < 64; count++) {
    sockets.push(connect(port, '127.0.0.1').on('error', () => {}));
    await once(sockets.at(-1), 'connect');
  }
  await expect(ask('/healthz')).rejects.toThrow(/hang up|ECONNRESET|EPIPE/);
  for (const socket of sockets) socket.destroy();
});
