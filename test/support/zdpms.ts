import { ZdpmsSimulator } from '../../src/simulators/zdpms.js';

/** Plugs in a supply. `requests` fills with what reaches it, as hex without the padding. */
export function plugZdpms(rig, port = '1-1') {
  const supply = new ZdpmsSimulator();
  const wire = rig.hardware.hid.plug(port, supply);
  const requests = [];
  wire.onRequest = (request) =>
    requests.push(
      request
        .toString('hex')
        .replace(/(00)+$/, '')
        .replace(/..(?!$)/g, '$& '),
    );
  const railWrites = () => requests.filter((request) => request.startsWith('82 03 40 26'));
  return { supply, wire, requests, railWrites };
}

/** A config that lists one supply as `psu`. */
export function psuConfig(listing = {}, rest = {}) {
  return { devices: { psu: { driver: 'zdpms', ...listing } }, ...rest };
}
