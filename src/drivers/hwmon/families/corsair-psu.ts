import { keyOf } from '../../../model/channel.js';
import { corsairProducts, corsairSensors, corsairSettings } from '../../corsair/table.js';
import type { Family } from './family.js';

/** Which of the kernel's channels is which of the direct driver's. */
const corsairKeys = {
  in0: 'voltage/ac_input',
  in1: 'voltage/12v',
  in2: 'voltage/5v',
  in3: 'voltage/3v3',
  curr2: 'current/12v',
  curr3: 'current/5v',
  curr4: 'current/3v3',
  power1: 'power/output',
  power2: 'power/12v',
  power3: 'power/5v',
  power4: 'power/3v3',
  temp1: 'temperature/vrm',
  temp2: 'temperature/case',
  fan1: 'fan/fan1',
};

export const corsairPsu: Family = {
  chips: /^corsairpsu$/,
  title: 'Corsair PSU',
  manufacturer: 'Corsair',
  supply: true,
  standalone: true,
  usbProducts: corsairProducts,
  channels: {
    ...Object.fromEntries(
      Object.entries(corsairKeys).map(([stem, key]) => [stem, corsairSensors.find((each) => keyOf(each) === key)]),
    ),
    curr1: { name: 'ac_input', label: 'AC input current' },
  },
  fans: {
    directDriver: {
      settings: corsairSettings,
      refusal: 'the kernel\'s driver cannot set the fan; list the supply with "driver: corsair"',
    },
  },
  measures: [{ scope: 'supply_output', channels: /^power1$/ }],
};
