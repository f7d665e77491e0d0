import type { Driver } from '../drivers/driver.js';
import { drivers } from '../drivers/index.js';
import { resourceLimits } from '../model/resource-limits.js';
import { parseSettingValue, withoutSettingUnit, type Setting } from '../model/setting.js';
import { checked, childrenOf, entriesOf, list, Place, required, section, table, withDefault } from '../schema/field.js';
import { toJsonValue, type Field, type Node, type Values } from '../schema/field.js';
import { decimal, duration, flag, matching, oneOf, quantity, text, withThousandsWarning } from '../schema/scalars.js';
import { messageOf } from '../util/errors.js';
import { isRecord } from '../util/json.js';
import { closestWord } from '../util/text.js';
import { checkCurves, fans } from './fans.js';
import { withPasswordChecks } from './password-checks.js';
import { channelPattern } from './patterns.js';
import { inUnitsOfKey } from './units.js';
import { id } from './values.js';

const settingName = matching('', "a setting's name in lower case", /^[a-z0-9_-]+$/);
const settingPattern = matching('', "a setting's name in lower case, with * for anything", /^[a-z0-9_*-]+$/);

const channelFields = {
  name: text('The name that people see. The topic stays as it is.'),
  scale: checked(decimal('Multiplies the reading and its limits.'), (scale) => (scale ? undefined : 'cannot be 0')),
  offset: quantity('Is added after scaling.'),
  deadband: quantity('A change smaller than this waits for `republish`. Alerts still see every reading.', 0),
  critical: quantity("The temperature at which held fans go to full speed, in place of the chip's limit."),
};
export type ChannelOptions = Values<typeof channelFields>;

const driverNames = drivers.map((driver) => driver.name);
export const deviceFields = {
  driver: required(oneOf('The family that the device belongs to.', driverNames)),
  name: text('The name in Home Assistant.'),
  enabled: withDefault(
    'true',
    flag('False: it is not read, and is removed from the broker. It is opened only to give a fan back.'),
  ),
  interval: duration('Time between polls, if not the global one.', 100),
  timeout: duration('How long the device may take to answer.', 1, 60_000),
  include: withDefault('[]', list('If given, only these channels are read.', channelPattern)),
  exclude: withDefault('[]', list('Channels that are not read, with their alarms and limits.', channelPattern)),
  channels: table('Options per channel. Later matches win.', channelPattern, inUnitsOfKey(section('', channelFields))),
  allow: withDefault('[]', list('The only settings that commands may write.', settingPattern)),
  settings: table('Values that are written each time the device connects.', settingName, text('')),
  energy: list(
    "Power channels that get a kWh total. Default: the device's total power.",
    matching('', "a power channel's name, such as pin", /^(power\/)?[a-z0-9_-]+$/),
  ),
  fans,
  min_duty: withDefault('20', quantity('The floor for fan duty, in percent.', 0, 100, ['%'])),
  min_rpm: withDefault('600', withThousandsWarning(quantity('The floor for a fan target.', 0, 100_000, ['rpm']))),
};

/** What every device can be given, whatever its driver. */
export type DeviceOptions = Omit<Values<typeof deviceFields>, 'driver'>;

/** One entry under `devices`. */
export interface Listing extends DeviceOptions {
  driver: Driver;
  /** The values of the driver-specific keys. */
  options: unknown;
}

/** What is wrong with naming `name` in `allow` or `settings`, if anything. */
export function unknownSetting(name: string, settings: readonly Setting[]): string | undefined {
  const names = settings.map((setting) => setting.name);
  if (name.includes('*') || names.includes(name)) return undefined;
  const suggestion = closestWord(name, names);
  const known = names.length > 12 ? 'the info topic lists them' : `it has ${names.join(', ') || 'none'}`;
  return `the device has no setting "${name}"; ${suggestion ? `did you mean "${suggestion}"?` : known}`;
}

function checkSettings(allowed: string[], known: readonly Setting[], entries: Map<string, Node>, place: Place): void {
  const allow = entries.get('allow');
  for (const name of allowed) {
    const problem = unknownSetting(name, known);
    if (problem && allow) place.within('allow').fail(allow, problem);
  }
  for (const [name, node] of childrenOf(entries.get('settings'))) {
    const setting = known.find((candidate) => candidate.name === name);
    const here = place.within('settings').within(name);
    try {
      if (!setting) here.fail(node, unknownSetting(name, known) ?? 'expected a full name');
      else if (node.type === 'text') parseSettingValue(setting, withoutSettingUnit(setting, node.text));
    } catch (error) {
      here.fail(node, messageOf(error));
    }
  }
}

const commonSection = section('', deviceFields);
const sections = new Map(
  drivers.map((driver) => [driver, withPasswordChecks(section('', { ...deviceFields, ...driver.options }))]),
);
const driverSpecificKeys = new Set(drivers.flatMap((driver) => Object.keys(driver.options)));

/** Maps a listing's `options` to its keys as they were written. Secrets are left out, since this is saved to files. */
export const writtenKeys = new WeakMap<object, Record<string, unknown>>();

/** A listing's driver-specific keys as they were written. A held fan's record saves them, to find the device again. */
export function writtenOptions(options: unknown): Record<string, unknown> | undefined {
  if (!isRecord(options)) return undefined;
  return Object.fromEntries(Object.entries(writtenKeys.get(options) ?? {}).filter(([key]) => key in options));
}

const listing: Field<Listing> = {
  doc: '',
  expected: 'keys and values',
  fields: deviceFields,
  schema: {
    type: 'object',
    required: ['driver'],
    properties: { driver: deviceFields.driver.schema },
    allOf: Array.from(sections, ([driver, { schema }]) => ({
      if: { properties: { driver: { const: driver.name } } },
      then: schema,
    })),
  },
  read(node, place) {
    const entries = entriesOf(node, place);
    if (!entries) return undefined;
    const named = entries.get('driver');
    const driver = drivers.find(({ name }) => named?.type === 'text' && name === named.text.trim().toLowerCase());
    if (!driver) {
      // Without a known driver, the driver-specific keys cannot be checked. The common keys still can.
      const common = new Map([...entries].filter(([key]) => !driverSpecificKeys.has(key)));
      commonSection.read({ type: 'map', entries: common, line: node.line }, place);
      return undefined;
    }

    const before = place.faults.length;
    const values = sections.get(driver)?.read(node, place) as (DeviceOptions & Record<string, unknown>) | undefined;
    if (!values) return undefined;
    const options = Object.fromEntries(Object.keys(driver.options).map((key) => [key, values[key]]));
    const problem = place.faults.length === before ? driver.checkOptions?.(options) : undefined;
    if (problem) place.fail(node, problem);
    if (driver.settings) checkSettings(values.allow ?? [], driver.settings, entries, place);
    checkCurves(node, values, driver.settings ?? [], place);
    const publicEntries = [...entries].filter(([key]) => !driver.options[key]?.secret);
    writtenKeys.set(options, Object.fromEntries(publicEntries.map(([key, child]) => [key, toJsonValue(child)])));
    return { ...values, driver, options };
  },
};

const reservedIds = ['bridge', 'status', 'alerts'];
const deviceId = checked(id(''), (name) =>
  reservedIds.includes(name) ? `${reservedIds.join(', ')} are topics of the bridge; choose another id` : undefined,
);

export const devices = checked(table("The key is the device's id in topics.", deviceId, listing), ({ size }) =>
  size > resourceLimits.devices ? `lists ${size} devices; the limit is ${resourceLimits.devices}` : undefined,
);

/** The options of a device that is not listed: the defaults of every key. */
export const unlisted = commonSection.read({ type: 'empty', line: 1 }, new Place([], '.')) as DeviceOptions;
