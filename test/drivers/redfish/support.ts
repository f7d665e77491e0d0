import { rackServer } from '../../../src/simulators/redfish/rack-server.js';
import { Rig } from '../../support/rig.js';

export const url = 'https://rack.invalid';
export const account = { username: 'reader', password: 'correct horse' };
export const minutes = (count) => 60_000 * count;
export const link = (path) => ({ '@odata.id': `/redfish/v1/${path}` });
export const status = (State = 'Enabled', Health = 'OK') => ({ Status: { State, Health } });
export const configWith = (listing) => ({
  discover: [],
  interval: '10s',
  devices: { rack: { driver: 'redfish', url, ...account, ...listing } },
});

/** Puts a server on the rig's network. `requests` collects what it is sent, and `intercept` may replace a reply. */
export function addServer(rig, origin = url) {
  const server = { ...rackServer(), requests: [], delayMs: 0, intercept: undefined };
  const { bmc } = server;
  bmc.account = { ...account };
  bmc.deliver = async (reply, request) => {
    server.requests.push(request);
    if (server.delayMs > 0) await new Promise((resolve) => setTimeout(resolve, server.delayMs));
    return (await server.intercept?.(request, reply)) ?? reply;
  };
  server.put = (path, resource) => (bmc.resources[`/redfish/v1/${path}`] = resource);
  server.paths = () => server.requests.splice(0).map(({ path }) => path.replace('/redfish/v1/', ''));
  rig.hardware.redfish.servers.set(origin, bmc);
  return server;
}

/** A bridge that lists one server as `rack`. `prepare` changes the server first. */
export async function startServer(prepare = () => {}, listing = {}) {
  const rig = new Rig();
  const server = addServer(rig);
  prepare(server);
  await rig.start(configWith(listing));
  return { rig, server, ...server };
}
