import { noTemperature } from '../sensors/placeholders.js';
import type { Family } from './family.js';

export const asus: Family = {
  chips: /^(asus|asusec|asus_wmi_sensors|atk0110)$/,
  titles: [
    [/^asus$/, 'Fans'],
    [/^asusec$/, 'Mainboard controller'],
  ],
  title: 'Mainboard sensors',
  manufacturer: 'ASUS',
  fanHeaders: /^(?!asus$)/,
  labels: [
    [/^mid_fan$/, 'Middle fan'],
    [/^T_sensor_?(\d*)$/i, 'Probe $1 *'],
    [/^Water_In$/, 'Coolant inlet *'],
    [/^Water_Out$/, 'Coolant outlet *'],
    [/^Water_Flow$/, 'Flow meter speed'],
  ],
  unconnected: { temp: [...noTemperature, -62_000, -60_000, 216_000] },
  fans: { chips: /^asus$/, modes: { 0: 'full', 1: 'manual', 2: 'auto' }, firmwareModes: [2] },
};
