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

/** What a new simulator's words stand for, as topics carry it. */
export const tenSensors = {
  'voltage/ac_input': '230',
  'voltage/12v1': '12.031',
  'voltage/5v': '5.008',
  'voltage/3v3': '3.301',
  'voltage/12v2': '12.125',
  'current/12v1': '6.25',
  'current/5v': '2',
  'current/3v3': '1.5',
  'current/12v2': '4',
  'temperature/internal': '41',
};
