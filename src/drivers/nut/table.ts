import type { Channel, Value } from '../../model/channel.js';
import { parseDecimal, plainText } from '../../util/text.js';
import { passesAtEitherScale, plausible, type Plausibility, type UpsState } from './plausible.js';
import type { UpsSide } from './variables.js';

export interface NutSensor {
  variable: string;
  channel: Channel;
  decode: (text: string, ups: UpsState, isProven: boolean, scaled: (value: number) => number) => Value;
}

const visibility = 'diagnostic';
const upTo = (length: number): number[] => Array.from({ length }, (_, at) => at + 1);

function numeric(variable: string, isPlausible: Plausibility, channel: Channel): NutSensor {
  const decode: NutSensor['decode'] = (text, ups, isProven, scaled) => {
    const value = parseDecimal(text.trim());
    if (value === undefined) return null;
    return passesAtEitherScale(value, scaled(value), (each) => isPlausible(each, ups, isProven)) ? value : null;
  };
  return { variable, channel, decode };
}

// prettier-ignore
const wholeUps: readonly NutSensor[] = [
  numeric('ups.load', plausible.load, { kind: 'load', name: 'output', label: 'Load' }),
  numeric('battery.charge', plausible.charge, { kind: 'charge', name: 'battery', label: 'Battery level' }),
  numeric('battery.runtime', plausible.runtime, { kind: 'duration', name: 'runtime', label: 'Battery runtime' }),
  numeric('input.voltage', plausible.voltage('input'), { kind: 'voltage', name: 'ac_input', label: 'Mains voltage' }),
  numeric('input.realpower', plausible.power, { kind: 'power', name: 'input', label: 'Input power', side: 'input' }),
  numeric('ups.power', plausible.apparentPower, { kind: 'text', name: 'apparent_power', label: 'Apparent power', unit: 'VA', visibility }),
  numeric('output.voltage', plausible.outputVoltage, { kind: 'voltage', name: 'ac_output', label: 'Output voltage', visibility }),
  numeric('battery.voltage', plausible.batteryVoltage, { kind: 'voltage', name: 'battery', label: 'Battery voltage', visibility }),
  numeric('input.current', plausible.current, { kind: 'current', name: 'ac_input', label: 'Mains current', visibility }),
  numeric('output.current', plausible.current, { kind: 'current', name: 'ac_output', label: 'Output current', visibility }),
  numeric('input.frequency', plausible.frequency('input'), { kind: 'mains_frequency', name: 'ac_input', label: 'Mains frequency', visibility }),
  numeric('output.frequency', plausible.frequency('output'), { kind: 'mains_frequency', name: 'ac_output', label: 'Output frequency', visibility }),
  numeric('ups.temperature', plausible.temperature, { kind: 'temperature', name: 'internal', label: 'Internal temperature' }),
  numeric('battery.temperature', plausible.temperature, { kind: 'temperature', name: 'battery', label: 'Battery temperature' }),
];

const selfTest: NutSensor = {
  variable: 'ups.test.result',
  channel: { kind: 'text', name: 'self_test', label: 'Last self-test', visibility },
  // A driver that does not know a UPS's code for the result passes on the bare number.
  decode: (text) => (/[a-z]/i.test(text) ? plainText(text) : null),
};

// prettier-ignore
function phase(side: UpsSide, number: number): NutSensor[] {
  const [own, next] = [`L${number}`, `L${(number % 3) + 1}`];
  const [name, label] = [`${side}_l${number}`, `${side === 'input' ? 'Mains' : 'Output'} ${own}`];
  return [
    numeric(`${side}.${own}-N.voltage`, plausible.voltage(side), { kind: 'voltage', name: `ac_${name}`, label: `${label} voltage`, visibility }),
    numeric(`${side}.${own}-${next}.voltage`, plausible.voltage(side), { kind: 'voltage', name: `ac_${name}_${next.toLowerCase()}`, label: `${label} to ${next} voltage`, visibility }),
    numeric(`${side}.${own}.current`, plausible.current, { kind: 'current', name: `ac_${name}`, label: `${label} current`, visibility }),
    numeric(`${side}.${own}.realpower`, plausible.power, { kind: 'power', name, label: `${label} power`, visibility }),
    numeric(`${side}.${own}.power.percent`, plausible.load, { kind: 'load', name, label: `${label} load`, visibility }),
  ];
}

/** A probe for the room, or on some UPSes the air inside. */
// prettier-ignore
function probe(prefix: string, name: string, label: string): NutSensor[] {
  const ifPresent = (isPlausible: Plausibility): Plausibility => (value, ups, isProven) =>
    ups.variables.get(`${prefix}.present`) !== 'no' && isPlausible(value, ups, isProven);
  return [
    numeric(`${prefix}.temperature`, ifPresent(plausible.temperature), { kind: 'temperature', name, label: `${label} temperature` }),
    numeric(`${prefix}.humidity`, ifPresent(plausible.humidity), { kind: 'humidity', name, label: `${label} humidity` }),
  ];
}

/** Drivers write `on`, `On` or `On/Closed`, and have other words for an outlet that is being switched. */
const decodeSwitch = (text: string): Value => (/^on\b/i.test(text) ? true : /^off\b/i.test(text) ? false : null);

// prettier-ignore
function outlet(prefix: string, name: string, label: string): NutSensor[] {
  return [
    { variable: `${prefix}.status`, decode: decodeSwitch, channel: { kind: 'flag', name, label, visibility } },
    numeric(`${prefix}.realpower`, plausible.within(0, 50_000), { kind: 'power', name, label: `${label} power` }),
    numeric(`${prefix}.current`, plausible.within(0, 200), { kind: 'current', name, label: `${label} current`, visibility }),
    numeric(`${prefix}.voltage`, plausible.within(0, 500), { kind: 'voltage', name, label: `${label} voltage`, visibility: 'hidden' }),
    numeric(`${prefix}.power`, plausible.within(0, 50_000), { kind: 'text', name: `${name}_apparent_power`, label: `${label} apparent power`, unit: 'VA', visibility: 'hidden' }),
  ];
}

export const nutSensors: readonly NutSensor[] = [
  ...wholeUps,
  selfTest,
  ...upTo(3).flatMap((n) => phase('input', n)),
  ...upTo(3).flatMap((n) => phase('output', n)),
  ...probe('ambient', 'ambient', 'Ambient'),
  ...upTo(8).flatMap((n) => probe(`ambient.${n}`, `ambient_${n}`, `Probe ${n}`)),
  ...upTo(64).flatMap((n) => outlet(`outlet.${n}`, `outlet_${n}`, `Outlet ${n}`)),
  ...upTo(12).flatMap((n) => outlet(`outlet.group.${n}`, `outlet_group_${n}`, `Outlet group ${n}`)),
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
  { word: 'ALARM', kind: 'alarm', name: 'fault', label: 'Fault', visibility: 'hidden', explainedBy: 'text/fault' },
  { word: 'CHRG', kind: 'flag', name: 'charging', label: 'Charging', visibility },
  { word: 'BOOST', kind: 'flag', name: 'boost', label: 'Raising low mains', visibility: 'hidden' },
  { word: 'TRIM', kind: 'flag', name: 'trim', label: 'Lowering high mains', visibility: 'hidden' },
  { word: 'CAL', kind: 'flag', name: 'calibrating', label: 'Calibrating', visibility: 'hidden' },
];

export const statusChannels: readonly Channel[] = [
  { kind: 'flag', name: 'mains', label: 'Mains power' },
  { kind: 'text', name: 'status', label: 'Status', visibility },
  { kind: 'text', name: 'fault', label: 'Fault description', visibility: 'hidden' },
  ...statusWords,
];
