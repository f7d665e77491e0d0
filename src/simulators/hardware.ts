import type { Hardware } from '../transport/hardware.js';
import { SimulatedHid } from './hid.js';
import { SimulatedI2c } from './i2c.js';
import { SimulatedIpmi } from './power/bmc.js';
import { SimulatedNvidia } from './power/nvidia.js';
import { SimulatedVcio } from './power/raspberry-pi.js';
import { SimulatedNut } from './power/upsd.js';
import { SimulatedRedfish } from './redfish/bmc.js';
import { SimulatedSysfs } from './sysfs.js';

/** Empty buses, for simulators to be plugged into. */
export class SimulatedHardware implements Hardware {
  readonly hid = new SimulatedHid();
  readonly i2c = new SimulatedI2c();
  readonly sysfs = new SimulatedSysfs();
  readonly vcio = new SimulatedVcio(this.sysfs.tree);
  readonly nut = new SimulatedNut();
  readonly ipmi = new SimulatedIpmi();
  readonly nvidia = new SimulatedNvidia(this.sysfs.tree);
  readonly redfish = new SimulatedRedfish();
  readonly simulated = true;
}
