import { SupplySimulator } from '../../../src/simulators/pmbus/supply.js';
import { Bench } from './bench.js';

export const twoRails = () => new SupplySimulator({ standby: true });

/** The settings that no wildcard allows. */
export const guarded = [
  'vout1_crit',
  'vout1_lcrit',
  'vin_lcrit',
  'iout1_crit',
  'temp1_crit',
  'pout1_cap',
  'output1',
  'output2',
  'clear_faults',
];

export const startTwoRails = (listing) => new Bench(twoRails).run({ allow: ['*', ...guarded], ...listing });
