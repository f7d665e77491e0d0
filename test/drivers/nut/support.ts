import { smallUps, UpsdSimulator } from '../../../src/simulators/power/upsd.js';
import { Rig } from '../../support/rig.js';

export async function start(variables = {}, listing = {}, { others = {}, address } = {}) {
  const rig = new Rig();
  const ups = smallUps();
  Object.assign(ups.variables, variables);
  const server = rig.hardware.nut.start(new UpsdSimulator({ rack: ups, ...others }), address);
  await rig.start({ devices: { ups: { driver: 'nut', ...listing } } });
  async function report(changes) {
    Object.assign(ups.variables, changes);
    await rig.advance(1100);
  }
  return { rig, ups, server, report };
}
