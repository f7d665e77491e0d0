import { CorsairSimulator } from '../../src/simulators/corsair.js';
import { padded } from '../../src/simulators/hid.js';
import { MsiSimulator } from '../../src/simulators/msi.js';
import { NzxtSimulator } from '../../src/simulators/nzxt.js';
import { hexBytes } from '../../src/util/text.js';
import { Rig } from './rig.js';

export const report = (text) => padded([...Buffer.from(text.replaceAll(' ', ''), 'hex')]);

function plug(driver, supply, requestLength, details) {
  const rig = new Rig();
  const wire = rig.hardware.hid.plug('1-1', supply, details);
  const requests = [];
  wire.onRequest = (request) => requests.push(hexBytes(request.subarray(0, requestLength(request))));
  const start = (listing = {}) => rig.start({ devices: { psu: { driver, ...listing } } });
  return { rig, supply, wire, requests, start };
}

/** A rig with a supply plugged in, which `start` lists as `psu`. `requests` fills with what reaches it, as hex. */
export function corsairRig(supply = new CorsairSimulator(), details = {}) {
  const plugged = plug('corsair', supply, (request) => (request[0] === 2 ? 3 : 2), details);
  return { ...plugged, writes: () => plugged.requests.filter((request) => /^02 (?!00)/.test(request)) };
}

export const nzxtRig = (supply = new NzxtSimulator()) => plug('nzxt', supply, (request) => 5 + request[3]);

/** Its `requests` hold every byte up to the padding. */
export const msiRig = (supply = new MsiSimulator(), details = {}) =>
  plug('msi', supply, (request) => request.findLastIndex((byte) => byte !== 0) + 1, details);

/** What each simulator holds when it is new. */
export const corsairValues = {
  'voltage/12v': '12.125',
  'current/12v': '9.5',
  'power/12v': '114',
  'voltage/5v': '5.031',
  'current/5v': '2.5',
  'power/5v': '12.5',
  'voltage/3v3': '3.313',
  'current/3v3': '1.25',
  'power/3v3': '4',
  'voltage/ac_input': '230',
  'power/output': '136',
  'temperature/vrm': '41.25',
  'temperature/case': '32.5',
  'fan/fan1': '620',
  'duration/uptime': '7384',
  'duration/total_uptime': '2000584',
  'setting/rail_mode': 'multi',
  'setting/pwm1_enable': 'auto',
  'setting/pwm1': '27',
};

export const nzxtValues = {
  'voltage/12v_peripherals': '11.875',
  'current/12v_peripherals': '1.25',
  'power/12v_peripherals': '14.75',
  'voltage/12v_eps': '12.125',
  'current/12v_eps': '4.5',
  'power/12v_eps': '54.5',
  'voltage/12v_motherboard': '12',
  'current/12v_motherboard': '6.75',
  'power/12v_motherboard': '81',
  'voltage/5v': '5',
  'current/5v': '2.125',
  'power/5v': '10.625',
  'voltage/3v3': '3.25',
  'current/3v3': '0.5',
  'power/3v3': '1.625',
  'power/output': '162.5',
  'temperature/internal': '45',
  'fan/fan1': '540',
};

export const msiValues = {
  'voltage/12v': '12.125',
  'current/12v': '20',
  'power/12v': '242.5',
  'voltage/5v': '5',
  'current/5v': '3.5',
  'power/5v': '17.5',
  'voltage/3v3': '3.25',
  'current/3v3': '2',
  'power/3v3': '6.5',
  'power/output': '266',
  'text/efficiency': '90.5',
  'temperature/internal': '41',
  'fan/fan1': '0',
  'duty/pwm1': '0',
  'text/fan_mode': 'auto',
  'duration/uptime': '7384',
};

/** Everything published so far that is neither the channel's true value nor `None`. */
export function wrongValues(rig, truth) {
  return Object.entries(truth).flatMap(([key, right]) =>
    rig
      .history(`psu/${key}`)
      .filter((value) => value !== right && value !== 'None')
      .map((value) => `${key} ${value}`),
  );
}
