import { networkInterfaces, type NetworkInterfaceInfo } from 'node:os';

type Interfaces = NodeJS.Dict<Pick<NetworkInterfaceInfo, 'family' | 'internal' | 'address'>[]>;

function ownInterfaces(): Interfaces {
  try {
    return networkInterfaces();
  } catch {
    // A sandbox may forbid asking.
    return {};
  }
}

/** This machine's address on the home network, if it has one that is not a container's or a guest's. */
export function ownLanAddress(interfaces = ownInterfaces()): string | undefined {
  return Object.entries(interfaces)
    .flatMap(([name, addresses = []]) => (/^(docker|br-|veth|virbr|podman|hassio)/.test(name) ? [] : addresses))
    .find(
      ({ family, internal, address }) =>
        family === 'IPv4' && !internal && !/^(172\.(1[7-9]|2\d|3[01])|169\.254)\./.test(address),
    )?.address;
}
