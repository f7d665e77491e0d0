import type { Channel, Value } from '../../../model/channel.js';
import { integerOf } from '../../../transport/sysfs/integer.js';
import { plainText } from '../../../util/text.js';
import type { SupplyRole } from './detect.js';

/** What each file gave, by its name. */
export type SupplyFileContents = ReadonlyMap<string, unknown>;

export interface SupplyReading extends Channel {
  /** The sets of files that the value can be computed from, best first. */
  from: readonly (readonly string[])[];
  /** Further files that are read if the supply has them, to tell whether the value can be true. */
  checkedAgainst?: readonly string[];
  /** Computes the value from the numbers in the first set that the supply has. NaN is published as `None`. */
  value(numbers: readonly number[], contents: SupplyFileContents): Value;
}

const micro = 1e-6;
const visibility = 'diagnostic';

/** From µWh, or from µAh and the voltage that they are rated at. */
const wattHours = (amount: number, microvolts = 1 / micro): number | null =>
  amount >= 0 ? amount * micro * microvolts * micro : null;

const textOf = (file: string): Pick<SupplyReading, 'from' | 'value'> => ({
  from: [[file]],
  value: (_, contents) => plainText(contents.get(file)) || null,
});

/** Null above `max`, because some gauges report ten times their own full charge. */
function percent(part: number, whole: number, max: number): number | null {
  const share = (100 * part) / whole;
  return share >= 0 && share <= max ? Math.round(10 * share) / 10 : null;
}

function levelOf([now = NaN, full = 100]: readonly number[]): number | null {
  const level = percent(now, full, 110);
  return level && Math.min(level, 100);
}

/** The Smart Battery driver, as on MacBooks, gives `capacity` as a share of the design, so a worn battery never fills. */
function reportedLevel([capacity = NaN, now = NaN, full = NaN, design = NaN]: readonly number[]): number | null {
  const isShareOf = (whole: number): boolean => Math.abs((100 * now) / whole - capacity) <= 1.5;
  return (isShareOf(design) && !isShareOf(full) ? levelOf([now, full]) : null) ?? levelOf([capacity]);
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
    from: [
      ['capacity', 'energy_now', 'energy_full', 'energy_full_design'],
      ['capacity', 'charge_now', 'charge_full', 'charge_full_design'],
      ['capacity'],
      ['energy_now', 'energy_full'],
      ['charge_now', 'charge_full'],
    ],
    value: (numbers) => (numbers.length === 2 ? levelOf(numbers) : reportedLevel(numbers)),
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
  {
    kind: 'text',
    name: 'stored',
    label: 'Stored energy',
    unit: 'Wh',
    visibility: 'hidden',
    from: [['energy_now'], ['charge_now', 'voltage_min_design']],
    checkedAgainst: ['energy_full', 'charge_full'],
    value([now = NaN, microvolts], contents) {
      const full = integerOf(contents.get(microvolts === undefined ? 'energy_full' : 'charge_full'));
      return full > 0 && percent(now, full, 150) === null ? null : wattHours(now, microvolts);
    },
  },
  {
    kind: 'text',
    name: 'capacity',
    label: 'Capacity',
    unit: 'Wh',
    visibility: 'hidden',
    from: [['energy_full'], ['charge_full', 'voltage_min_design']],
    value: ([full = NaN, microvolts]) => wattHours(full, microvolts),
  },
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
