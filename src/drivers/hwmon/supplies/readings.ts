import type { Channel, Value } from '../../../model/channel.js';
import { integerOf } from '../../../transport/sysfs/integer.js';
import { plainText } from '../../../util/text.js';
import type { SupplyRole } from './detect.js';

/** What each file gave, by its name. */
export type SupplyFileContents = ReadonlyMap<string, unknown>;

export interface SupplyReading extends Channel {
  /** The sets of files that the value can be computed from, best first. */
  from: readonly (readonly string[])[];
  /** Computes the value from the numbers in the first set that the supply has. NaN is published as `None`. */
  value(numbers: readonly number[], contents: SupplyFileContents): Value;
}

const micro = 1e-6;
const visibility = 'diagnostic';

/** A file in µWh, or one in µAh with the voltage that it is rated at. */
const wattHours = (level: string): Pick<SupplyReading, 'from' | 'value'> => ({
  from: [[`energy_${level}`], [`charge_${level}`, 'voltage_min_design']],
  value: ([amount = NaN, microvolts = 1 / micro]) => (amount >= 0 ? amount * micro * microvolts * micro : null),
});

const textOf = (file: string): Pick<SupplyReading, 'from' | 'value'> => ({
  from: [[file]],
  value: (_, contents) => plainText(contents.get(file)) || null,
});

/** Null above `max`, because some gauges report ten times their own full charge. */
function percent(part: number, whole: number, max: number): number | null {
  const share = (100 * part) / whole;
  return share >= 0 && share <= max ? Math.round(10 * share) / 10 : null;
}

/** Gauges disagree on the sign, so the direction comes from `status`. */
function dischargeWatts([rate = NaN, microvolts = 1 / micro]: readonly number[], contents: SupplyFileContents): Value {
  const watts = Math.abs(rate * micro * microvolts * micro);
  const status = plainText(contents.get('status'));
  if (status === 'Discharging') return watts;
  // Some laptops say "Unknown" while they rest at a charge threshold.
  return ['Charging', 'Full', 'Not charging'].includes(status) || (status === 'Unknown' && watts === 0) ? 0 : null;
}

const battery: readonly SupplyReading[] = [
  {
    kind: 'charge',
    name: 'battery',
    label: 'Battery level',
    from: [['capacity'], ['energy_now', 'energy_full'], ['charge_now', 'charge_full']],
    value([now = NaN, full = 100]) {
      const level = percent(now, full, 110);
      return level && Math.min(level, 100);
    },
  },
  { kind: 'text', name: 'status', label: 'Status', ...textOf('status') },
  {
    kind: 'power',
    name: 'discharge',
    label: 'Discharge power',
    from: [
      ['power_now', 'status'],
      ['current_now', 'voltage_now', 'status'],
    ],
    value: (numbers, contents) => dischargeWatts(numbers.slice(0, -1), contents),
  },
  {
    kind: 'text',
    name: 'health',
    label: 'Health',
    unit: '%',
    visibility,
    from: [
      ['energy_full', 'energy_full_design'],
      ['charge_full', 'charge_full_design'],
    ],
    value: ([full = NaN, design = NaN]) => percent(full, design, 150) || null,
  },
  { kind: 'text', name: 'condition', label: 'Condition', visibility, ...textOf('health') },
  { kind: 'text', name: 'stored', label: 'Stored energy', unit: 'Wh', visibility: 'hidden', ...wattHours('now') },
  { kind: 'text', name: 'capacity', label: 'Capacity', unit: 'Wh', visibility: 'hidden', ...wattHours('full') },
  {
    kind: 'voltage',
    name: 'in0',
    label: 'Voltage',
    visibility,
    from: [['voltage_now']],
    value: ([microvolts = NaN]) => microvolts * micro,
  },
];

const mains: SupplyReading = {
  kind: 'flag',
  name: 'mains',
  label: 'Mains power',
  from: [['online']],
  value: ([online = NaN]) => (Number.isNaN(online) ? null : online !== 0),
};

export const supplyReadings: Record<SupplyRole, readonly SupplyReading[]> = { battery, mains: [mains] };

export function supplyValue(reading: SupplyReading, files: readonly string[], contents: SupplyFileContents): Value {
  const numbers = files.map((file) => integerOf(contents.get(file)));
  const value = reading.value(numbers, contents);
  return Number.isNaN(value) ? null : value;
}
