import type { SupplyRole } from '../supplies/detect.js';
import type { Family } from './family.js';

const anyBattery = {
  title: 'Battery',
  labels: [[/^(in0|curr1|power1)$/, '*', { visibility: 'diagnostic' }]],
} satisfies Partial<Family>;

/** ACPI batteries. Only these have a serial number in their id. */
export const battery: Family = { ...anyBattery, chips: /^(BAT\w*|CMB\d)$/, serialFiles: ['serial_number'] };

const gauge: Family = { ...anyBattery, chips: /^/ };
const adapter: Family = { chips: /^/, title: 'Mains adapter' };

/** Batteries and adapters have all sorts of names, so they go by what the power_supply class says that they are. */
export function supplyFamily(role: SupplyRole, name: string): Family {
  if (role === 'mains') return adapter;
  return battery.chips.test(name) ? battery : gauge;
}
