import type { Channel } from '../../model/channel.js';
import { parseDecimal } from '../../util/text.js';

/** A UPS's variables by name, as `LIST VAR` returned them. */
export type Variables = ReadonlyMap<string, string>;

export function numberIn(variables: Variables, name: string): number | undefined {
  return parseDecimal(variables.get(name)?.trim() ?? '');
}

interface NutSensor extends Channel {
  variable: string;
  /** Outside this range a value is a placeholder or an error. */
  range: readonly [number, number];
}

const visibility = 'diagnostic';
const [volts, hertz, celsius] = [[0, 1000] as const, [0, 500] as const, [-40, 150] as const];

// prettier-ignore
export const nutSensors: readonly NutSensor[] = [
  { variable: 'ups.load', kind: 'load', name: 'output', label: 'Load', range: [0, 250] },
  { variable: 'battery.charge', kind: 'charge', name: 'battery', label: 'Battery level', range: [0, 100] },
  { variable: 'battery.runtime', kind: 'duration', name: 'runtime', label: 'Battery runtime', range: [0, 1e6] },
  { variable: 'input.voltage', kind: 'voltage', name: 'ac_input', label: 'Mains voltage', range: volts },
  { variable: 'input.realpower', kind: 'power', name: 'input', label: 'Input power', side: 'input', range: [0, 1e7] },
  { variable: 'output.voltage', kind: 'voltage', name: 'ac_output', label: 'Output voltage', visibility, range: volts },
  { variable: 'battery.voltage', kind: 'voltage', name: 'battery', label: 'Battery voltage', visibility, range: volts },
  { variable: 'output.current', kind: 'current', name: 'ac_output', label: 'Output current', visibility, range: [0, 1e4] },
  { variable: 'input.frequency', kind: 'mains_frequency', name: 'ac_input', label: 'Mains frequency', visibility, range: hertz },
  { variable: 'output.frequency', kind: 'mains_frequency', name: 'ac_output', label: 'Output frequency', visibility, range: hertz },
  { variable: 'ups.temperature', kind: 'temperature', name: 'internal', label: 'Internal temperature', range: celsius },
  { variable: 'battery.temperature', kind: 'temperature', name: 'battery', label: 'Battery temperature', range: celsius },
];

/** Each of these channels is on while its word is in `ups.status`. */
export const statusWords: readonly (Channel & { word: string })[] = [
  { word: 'OB', kind: 'alarm', name: 'on_battery', label: 'On battery', visibility },
  { word: 'LB', kind: 'alarm', name: 'low_battery', label: 'Low battery', visibility },
  { word: 'RB', kind: 'alarm', name: 'replace_battery', label: 'Battery needs replacing', visibility },
  { word: 'OVER', kind: 'alarm', name: 'overload', label: 'Overload', visibility },
  { word: 'BYPASS', kind: 'alarm', name: 'bypass', label: 'On bypass', visibility: 'hidden' },
  { word: 'OFF', kind: 'alarm', name: 'output_off', label: 'Output off', visibility: 'hidden' },
  { word: 'FSD', kind: 'alarm', name: 'shutdown', label: 'Forced shutdown', visibility: 'hidden' },
  { word: 'ALARM', kind: 'alarm', name: 'fault', label: 'Fault', visibility: 'hidden' },
  { word: 'CHRG', kind: 'flag', name: 'charging', label: 'Charging', visibility },
  { word: 'BOOST', kind: 'flag', name: 'boost', label: 'Raising low mains', visibility: 'hidden' },
  { word: 'TRIM', kind: 'flag', name: 'trim', label: 'Lowering high mains', visibility: 'hidden' },
  { word: 'CAL', kind: 'flag', name: 'calibrating', label: 'Calibrating', visibility: 'hidden' },
];

export const statusChannels: readonly Channel[] = [
  { kind: 'flag', name: 'mains', label: 'Mains power' },
  { kind: 'text', name: 'status', label: 'Status', visibility },
  ...statusWords,
];
