import { SimulatedHardware } from '../hardware.js';
import { hwmonScenes } from './hwmon.js';
import { pmbusScenes } from './pmbus.js';
import { powerScenes } from './power.js';
import { usbScenes } from './usb.js';

/** Starts every simulated device, with values that keep changing. `config` lists the devices. */
export function startDemo(): { hardware: SimulatedHardware; config: object } {
  const hardware = new SimulatedHardware();
  const scenes = [...usbScenes, ...pmbusScenes, ...hwmonScenes, ...powerScenes].map((build) => build(hardware));
  const advance = (): void => scenes.forEach((scene) => scene.advance(performance.now() / 1000));
  advance();
  setInterval(advance, 1000).unref();
  return {
    hardware,
    config: {
      devices: Object.fromEntries(scenes.flatMap((scene) => Object.entries(scene.devices))),
      alerts: { psu_warm: { match: 'psu/temperature/*', above: 48, hysteresis: 3 } },
    },
  };
}
