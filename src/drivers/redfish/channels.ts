// Turns the parts of a chassis into channels and their values.
import { keyOf, type Channel, type LimitName, type Limits, type Value } from '../../model/channel.js';
import { slug } from '../../util/text.js';
import type { PartStatus } from './fields.js';
import type { ChassisParts, RedfishKind, SensorPart, SupplyPart } from './parts.js';

export interface Observation {
  channel: Channel;
  value: Value;
  /** Whether this shows that the channel is real. Until something has, the channel is left out. */
  isReal: boolean;
}

/** The noun is appended to a label that does not match `pattern`. A value beyond `range` is a placeholder. */
const quantities: Record<RedfishKind, { noun: string; pattern: RegExp; range: [number, number] }> = {
  temperature: { noun: 'temperature', pattern: /temperature/i, range: [-126, 250] },
  fan: { noun: 'speed', pattern: /speed/i, range: [0, 65_000] },
  duty: { noun: 'duty', pattern: /duty/i, range: [0, 100] },
  load: { noun: 'level', pattern: /usage|load|util/i, range: [0, 100] },
  voltage: { noun: 'voltage', pattern: /voltage/i, range: [-100, 420] },
  current: { noun: 'current', pattern: /current/i, range: [0, 5000] },
  power: { noun: 'power', pattern: /power(?! supply)/i, range: [0, 50_000] },
};
const missingStates = ['Absent', 'Disabled'];
const idleStates = [...missingStates, 'Offline', 'StandbyOffline', 'UnavailableOffline', 'Starting'];
/** Dell lists these flags as voltages of 1 V. */
const powerGoodNames = /\bPG\b|Fail Safe|VSHORT/;
/** A margin is the distance to a limit, whatever its sign. */
const marginNames = /(?<![a-z])(DTS|Margin|Mr?gn)(?![a-z])/i;
/** Some BMCs make up watts while the host is off. More than this is no standby power. */
const maxStandbyWatts = 50;

export const serverPower: Channel = { kind: 'power', name: 'input', label: 'Input power', side: 'input', total: true };
export const hostOn: Channel = { kind: 'flag', name: 'on', label: 'Powered on' };

function plausible(kind: RedfishKind, value: number | null | undefined): number | null {
  const [lowest, highest] = quantities[kind].range;
  return typeof value === 'number' && value >= lowest && value <= highest ? value : null;
}

/** A running server that takes 0 W has no meter. */
export function observeTotal(watts: number | null | undefined, isOff: boolean): Observation {
  const known = plausible('power', watts);
  const value = known === null || (isOff ? known > maxStandbyWatts : known === 0) ? null : known;
  return { channel: serverPower, value, isReal: Boolean(value) };
}

function limitsOf({ kind, limits }: SensorPart): Limits {
  // iLO 4 puts a temperature's upper limits into the lower fields.
  const names: LimitName[] = [
    'max',
    'crit',
    'emergency',
    ...(kind === 'temperature' ? [] : (['min', 'lcrit'] as const)),
  ];
  const entries = names.flatMap((name) => {
    const limit = plausible(kind, limits[name]);
    return limit && (limit > 0 || kind === 'voltage') ? [[name, limit] as const] : [];
  });
  return Object.fromEntries(entries);
}

type Title = Pick<Channel, 'name' | 'label'>;

function titleOf(sensor: SensorPart, all: readonly SensorPart[], namesakes: readonly SensorPart[]): Title {
  const written = slug(sensor.name) ? sensor.name : `Sensor ${all.indexOf(sensor) + 1}`;
  const words = written
    .replaceAll('_', ' ')
    .replace(/\btemp\b/i, 'temperature')
    .replace(/\bpwr\b/i, 'power');
  const { noun, pattern } = quantities[sensor.kind];
  const label = pattern.test(words) ? words : `${words} ${noun}`;
  const name = slug(written).replace(/^(input|any)$/, '$1_sensor');
  if (namesakes.length === 1 || !slug(sensor.name)) return { name, label };
  const hasOwnIds = new Set(namesakes.map(({ id }) => slug(id)).filter(Boolean)).size === namesakes.length;
  const place = hasOwnIds ? sensor.id : String(namesakes.indexOf(sensor) + 1);
  return { name: `${name}_${slug(place)}`, label: `${label} (${place})` };
}

/** iLO's `02-CPU 1` is often a constant 40 °C. Where there is a `CPU 1 PkgTmp`, that is the CPU's temperature. */
function hasPackageSensor({ name }: SensorPart, all: readonly SensorPart[]): boolean {
  const cpu = /^\d+-(CPU \d+)$/.exec(name)?.[1];
  return cpu !== undefined && all.some((other) => other.name.endsWith(`-${cpu} PkgTmp`));
}

function traitsOfSensor(sensor: SensorPart, all: readonly SensorPart[]): Partial<Channel> {
  const { kind, name, value } = sensor;
  if (kind !== 'temperature') return { visibility: kind === 'fan' || kind === 'duty' ? 'primary' : 'diagnostic' };
  const isMargin = marginNames.test(name);
  const isDoubtful = isMargin || (value ?? 1) <= 0 || hasPackageSensor(sensor, all);
  // Another machine's heat is no reason to speed up the fans of this one.
  return { visibility: isDoubtful ? 'hidden' : 'primary', critical: null, ...(isMargin && { ignored: true }) };
}

function observeSensor(sensor: SensorPart, title: Title, all: readonly SensorPart[], isOff: boolean): Observation[] {
  const { kind, name, status } = sensor;
  const isFlag = kind === 'voltage' && powerGoodNames.test(name);
  const isPlaceholder = sensor.value === 0 && isOff && kind === 'temperature';
  const value = isFlag || isPlaceholder || idleStates.includes(status.state) ? null : plausible(kind, sensor.value);
  const isReal = value !== null && (value !== 0 || (!isOff && name !== '' && kind !== 'voltage'));
  const channel: Channel = { kind, ...title, limits: limitsOf(sensor), ...traitsOfSensor(sensor, all) };
  const isFaulty = missingStates.includes(status.state) ? false : status.isFaulty;
  const label = `${title.label} out of range`;
  const alarm: Channel = { kind: 'alarm', name: title.name, label, of: keyOf(channel), visibility: 'hidden' };
  // A part without a reading, such as a power-good flag or a dead fan, gets its alarm when that is first raised.
  return [
    { channel, value, isReal },
    { channel: alarm, value: isFaulty, isReal: isFaulty === true || (isFaulty === false && isReal) },
  ];
}

function observeSensors(all: readonly SensorPart[], isOff: boolean): Observation[] {
  const groups = new Map<string, SensorPart[]>();
  for (const sensor of all) {
    const key = `${sensor.kind}/${slug(sensor.name)}`;
    groups.set(key, [...(groups.get(key) ?? []), sensor]);
  }
  return [...groups.values()].flatMap((namesakes) =>
    namesakes.flatMap((sensor) => observeSensor(sensor, titleOf(sensor, all, namesakes), all, isOff)),
  );
}

/** A supply is fed by mains, by 48 V, or by direct current of up to 400 V. Intel has given 13 V and 572 V. */
const plausibleInput = (volts: number | null): number | null =>
  volts === 0 || (volts ?? 0) >= 36 ? plausible('voltage', volts) : null;

function observeSupply(supply: SupplyPart, number: number): Observation[] {
  const { state, isFaulty } = supply.status;
  const isPresent = state === '' && isFaulty === null ? null : state !== 'Absent';
  const lacksMains =
    ['LossOfInput', 'OutOfRange'].includes(supply.lineStatus ?? '') ||
    (state === 'UnavailableOffline' && isFaulty !== false);
  // An empty bay of a Dell is critical.
  const alarm = (isOn: boolean | null): Value => isPresent && isOn;
  const measured = (value: number | null): Value => (isPresent === false ? null : value);
  // A supply without mains keeps its last voltage.
  const volts = lacksMains ? null : plausibleInput(supply.inputVolts);
  const rows: [Channel['kind'], string, string, Value][] = [
    ['flag', 'present', 'present', isPresent],
    ['alarm', 'failed', 'fault', alarm(!lacksMains && isFaulty)],
    ['alarm', 'mains_lost', 'mains lost', alarm(lacksMains)],
    ['power', 'input', 'input power', measured(plausible('power', supply.inputWatts))],
    ['power', 'output', 'output power', measured(plausible('power', supply.outputWatts))],
    ['voltage', 'input', 'input voltage', measured(volts)],
  ];
  return rows.map(([kind, key, text, value]) => ({
    channel: { kind, name: `supply_${number}_${key}`, label: `Supply ${number} ${text}`, visibility: 'diagnostic' },
    value,
    isReal: isPresent !== false && value !== null,
  }));
}

/** A supply that is pulled can leave the list, so the number in its name counts before its place. */
function observeSupplies(supplies: readonly SupplyPart[]): Observation[] {
  const named = supplies.map(({ name }, at) =>
    Number(/(?:PSU?|Supply|Bay)[ _]?(\d\d?)(?!\d)/i.exec(name)?.[1] ?? at + 1),
  );
  const numbers = new Set(named).size === named.length ? named : [];
  return supplies.flatMap((supply, at) => observeSupply(supply, numbers[at] ?? at + 1));
}

/** A group that is disabled from the start was never meant to be redundant. */
function observeRedundancy(subject: string, groups: readonly PartStatus[], hasMembers: boolean): Observation[] {
  return groups.map(({ state, isFaulty }, at) => {
    const label = `${subject} redundancy${at > 0 ? ` ${at + 1}` : ''} lost`;
    const isReal = !missingStates.includes(state) && (isFaulty === true || (isFaulty === false && hasMembers));
    return { channel: { kind: 'alarm', name: slug(label), label, visibility: 'diagnostic' }, value: isFaulty, isReal };
  });
}

function withPrefix(prefix: string, channel: Channel): Channel {
  const { name, label, of } = channel;
  if (!slug(prefix) || name.startsWith(`${slug(prefix)}_`)) return channel;
  const prefixed = { name: `${slug(prefix)}_${name}`, label: `${prefix.replaceAll('_', ' ')} ${label}` };
  return { ...channel, ...prefixed, ...(of && { of: of.replace('/', `/${slug(prefix)}_`) }) };
}

/** `prefix` keeps apart the names of several chassis. */
export function observeChassis({ power, thermal }: ChassisParts, prefix: string, isOff: boolean): Observation[] {
  return [
    ...observeSupplies(power.supplies),
    ...observeRedundancy('Power', power.redundancy, power.supplies.length > 0),
    ...observeRedundancy('Fan', thermal.redundancy, thermal.sensors.length > 0),
    ...observeSensors([...thermal.sensors, ...power.sensors], isOff),
  ].map((each) => ({ ...each, channel: withPrefix(prefix, each.channel) }));
}
