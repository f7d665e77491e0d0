import { ZdpmsSimulator } from '../zdpms.js';
import { wander, type SceneBuilder } from './scene.js';

export const zdpmsScene: SceneBuilder = ({ hid }) => {
  const supply = new ZdpmsSimulator();
  hid.plug('1-1', supply);
  return {
    devices: { psu: { driver: 'zdpms', name: 'Desk PSU', usb_port: '1-1', allow: ['rail_mode'] } },
    advance(seconds) {
      const load = wander(seconds, 47);
      supply.set(0x27, 228 + 4 * wander(seconds, 31));
      supply.set(0x28, 12.12 - 0.15 * load);
      supply.set(0x2b, 12.15 - 0.12 * load);
      supply.set(0x2c, 3 + 9 * load);
      supply.set(0x2d, 1.8 + wander(seconds, 19));
      supply.set(0x2e, 1.2 + 0.6 * wander(seconds, 23));
      supply.set(0x2f, 2 + 7 * load);
      supply.set(0x30, 36 + 16 * wander(seconds - 5, 47));
    },
  };
};
