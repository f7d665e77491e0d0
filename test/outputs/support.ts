import { addBoard } from '../../src/simulators/desktop.js';
import { Rig } from '../support/rig.js';
import { plugZdpms, psuConfig } from '../support/zdpms.js';

/** Starts the bridge with one simulated power supply, listed as `psu`. */
export async function startPsu(listing, rest) {
  const rig = new Rig();
  const psu = plugZdpms(rig);
  await rig.start(psuConfig(listing, rest));
  return { rig, ...psu };
}

/** Starts the bridge with one simulated mainboard, listed as `board`. */
export async function startBoard(listing = {}, config = {}) {
  const rig = new Rig();
  const board = addBoard(rig.hardware.sysfs);
  await rig.start({ ...config, devices: { board: { driver: 'hwmon', chip: 'nct6798', ...listing } } });
  return { rig, board, ...rig.discovery('board') };
}
