import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { isAllowedRequest } from '../../../src/transport/redfish/allowed-requests.js';
import { ConnectError } from '../../../src/transport/redfish/backend.js';
import { RedfishLink } from '../../../src/transport/redfish/link.js';
import { sendHttps } from '../../../src/transport/redfish/system.js';
import { createLog } from '../../../src/util/log.js';
import { selfSigned } from '../../support/certificate.js';
import { serveBmc } from '../../support/https-bmc.js';
import { freePort, scratchFolder } from '../../support/program.js';

const options = { timeout: 20_000, log: createLog('error') };
const credentials = { UserName: 'reader', Password: 'simulated' };
const linkTo = (server) => new RedfishLink({ send: sendHttps }, server);
const pinned = ({ origin, fingerprint }) => linkTo({ origin, fingerprint });
const root = (link, more) => link.get('/redfish/v1/', {}, { ...options, ...more });

function caFileOf({ cert }) {
  const file = join(scratchFolder(), 'ca.pem');
  writeFileSync(file, cert);
  return file;
}

describe('TLS', () => {
  test('a fingerprint or a CA file is trusted, and requests share a connection', async () => {
    const server = await serveBmc();
    for (const link of [pinned(server), linkTo({ origin: server.origin, caFile: caFileOf(server) })])
      for (let count = 0; count < 3; count++) expect((await root(link)).status).toBe(200);
    expect(server.seen.connections).toBe(2);
  });

  test.each([
    ["the system's roots", () => ({})],
    ['another fingerprint', () => ({ fingerprint: selfSigned().fingerprint })],
    ['another CA', () => ({ caFile: caFileOf(selfSigned()) })],
    ['a CA, for another address', (server) => ({ caFile: caFileOf(server) })],
  ])('with %s nothing is sent, and the error has the line to paste', async (name, trust) => {
    const server = await serveBmc({ certificate: selfSigned(name.includes('address') ? '127.0.0.2' : undefined) });
    const link = linkTo({ origin: server.origin, ...trust(server) });
    const error = await link.logIn('/redfish/v1/Sessions', credentials, options).catch((error) => error);
    expect(error).toBeInstanceOf(ConnectError);
    expect(error.message.endsWith(`fingerprint: ${server.fingerprint}`)).toBe(true);
    expect(server.seen.requests).toEqual([]);
  });

  test('TLS 1.1 takes legacy_tls', async () => {
    const tls = { minVersion: 'TLSv1.1', maxVersion: 'TLSv1.1', ciphers: 'DEFAULT:@SECLEVEL=0' };
    const { origin, fingerprint } = await serveBmc({ tls });
    await expect(root(linkTo({ origin, fingerprint }))).rejects.toThrow(/set "legacy_tls: true"/);
    expect((await root(linkTo({ origin, fingerprint, legacyTls: true }))).status).toBe(200);
  });
});

describe('the guard', () => {
  test.each([
    ['PATCH', '/redfish/v1/Chassis/1/Power'],
    ['PUT', '/redfish/v1/SessionService/Sessions'],
    ['POST', '/redfish/v1/Systems/1/Actions/ComputerSystem.Reset'],
    ['DELETE', '/redfish/v1/AccountService/Accounts/2'],
    ['DELETE', '/redfish/v1/SessionService/Sessions/'],
    ['DELETE', '/redfish/v1/Sessions/..%2FAccounts%2F2'],
    ['GET', '/cgi/logout.cgi'],
  ])('refuses %s %s', (method, path) => expect(isAllowedRequest({ method, path })).toBe(false));

  test('no link or redirect reaches another origin, even with the same certificate', async () => {
    const certificate = selfSigned();
    const other = await serveBmc({ certificate });
    const handle = ({ url }, response) => response.writeHead(307, { Location: other.origin + url }).end();
    const link = pinned(await serveBmc({ certificate, handle }));
    for (const target of [
      '/redfish/v1/Sessions',
      `${other.origin}/redfish/v1/Sessions`,
      `${other.origin.slice(6)}/redfish/v1/Sessions`,
    ]) {
      await expect(link.get(target, {}, options)).rejects.toThrow(/where the bridge sends no GET/);
      await expect(link.logIn(target, credentials, options)).rejects.toThrow(/where the bridge sends no POST/);
    }
    expect(other.seen.connections).toBe(0);
  });

  test('a login is not redirected to an action, nor a logout to the login of someone else', async () => {
    const targets = { POST: '/redfish/v1/Systems/1/Actions/ComputerSystem.Reset', DELETE: '/redfish/v1/Sessions/7' };
    let redirected = 'POST';
    const handle = ({ method }, response) =>
      method === redirected && response.writeHead(308, { Location: targets[method] }).end();
    const server = await serveBmc({ handle });
    const logIn = () => pinned(server).logIn(server.bmc.sessionsPath, credentials, options);
    await expect(logIn()).rejects.toThrow(/sends no POST/);
    redirected = 'DELETE';
    await expect((await logIn()).logOut(options)).rejects.toThrow(/to something else/);
    expect(server.seen.requests.join()).not.toMatch(/Reset|7/);
  });
});

describe('limits', () => {
  test.each([
    ['redirects', (response) => response.writeHead(308, { Location: '/redfish/v1/' }).end(), {}, /too often/],
    ['a body', (response) => response.write(Buffer.alloc(5 * 2 ** 20)) || true, {}, /limit of 4 MiB/],
    ['a reply that never ends', (response) => response.write('{'), { timeout: 300 }, /did not answer within 0.3 s/],
  ])('on %s', async (_, answer, more, error) => {
    const server = await serveBmc({ handle: (_, response) => answer(response) });
    await expect(root(pinned(server), more)).rejects.toThrow(error);
  });

  test('a closed port is named, and a connection that is dropped as it is reused is made again', async () => {
    await expect(root(linkTo({ origin: `https://127.0.0.1:${await freePort()}` }))).rejects.toThrow(/ECONNREFUSED/);
    let count = 0;
    const link = pinned(await serveBmc({ handle: ({ socket }) => ++count === 2 && socket.destroy() }));
    expect([(await root(link)).status, (await root(link)).status, count]).toEqual([200, 200, 3]);
  });
});
