import { formatNumber } from '../model/channel.js';
import type { Setting } from '../model/setting.js';
import { childrenOf, required, section, table, withDefault } from '../schema/field.js';
import type { Field, Node, Place, Values } from '../schema/field.js';
import { duration, flag, matching, oneOf, quantity } from '../schema/scalars.js';
import { anyChannel } from './patterns.js';
import { inUnits, inUnitsOfKey, unitsOfPattern } from './units.js';

export type CurvePoint = readonly [reading: number, percent: number];

const reading = quantity('');
const percent = quantity('', 0, 100, ['%']);

function readPoint(node: Node, place: Place): CurvePoint | undefined {
  const [first, second, ...more] = node.type === 'list' ? node.items : [];
  if (!first || !second || more.length > 0) return place.expected(node, 'a point as [reading, percent]');
  const [at, duty] = [reading.read(first, place), percent.read(second, place)];
  return at === undefined || duty === undefined ? undefined : [at, duty];
}

const pair = { type: 'array', items: [reading.schema, percent.schema], minItems: 2, maxItems: 2 };

const points: Field<CurvePoint[]> = {
  doc: 'The points of [reading, percent].',
  expected: 'a list of [reading, percent], such as [[40, 30], [80, 100]]',
  schema: { type: 'array', items: pair, minItems: 1 },
  read(node, place) {
    if (node.type !== 'list' || node.items.length === 0) return place.expected(node, this.expected);
    const read: CurvePoint[] = [];
    for (const item of node.items) {
      const [point, last] = [readPoint(item, place), read.at(-1)];
      if (point && last && point[0] <= last[0]) {
        const [at, before] = [formatNumber(point[0]), formatNumber(last[0])];
        place.fail(item, `the reading ${at} comes after ${before}; put the points in rising order, each reading once`);
      }
      if (point) read.push(point);
    }
    return read;
  },
};

const lineFields = {
  points: required(points),
  average: duration('The curve follows the mean of each reading over this time.', 0, 3_600_000),
  optional: withDefault('false', flag('The channels may be silent or absent, with no alarm.')),
};
const longForm = section('', lineFields);

/** The curve for one pattern of channels. */
export type CurveLine = Values<typeof lineFields>;

const line: Field<CurveLine> = {
  ...longForm,
  expected: points.expected,
  schema: { anyOf: [points.schema, longForm.schema] },
  read(node, place) {
    if (node.type === 'map') return longForm.read(node, place);
    const list = points.read(node, place);
    return list && { points: list, optional: false };
  },
};

const linesByPattern = table(
  'For each pattern of channels, a list of [reading, percent], or the keys below.',
  anyChannel(''),
  inUnitsOfKey(line),
);

const curvesField: typeof linesByPattern = {
  ...linesByPattern,
  read(node, place) {
    if (node.type !== 'list') return linesByPattern.read(node, place);
    const example = '"coretemp_0/temperature/*: [[40, 30], [80, 100]]"';
    return place.fail(
      node,
      `takes the channels to follow and then their points, not a list; below it, write ${example}`,
    );
  },
};

const fanFields = {
  curves: curvesField,
  min_duty: quantity("This fan's floor in percent, in place of the device's.", 0, 100, ['%']),
  may_stop: withDefault('false', flag('Its curves may stop it by asking for 0. Any other duty is at least the floor.')),
  start_duty: withDefault('100', quantity('The duty with which a curve starts it from a standstill.', 0, 100, ['%'])),
  hysteresis: withDefault('2', quantity('How far a reading must fall before the fan follows it.', 0)),
  tacho: matching('The speed that shows a stall.', "a fan channel's name, such as fan2", /^(fan\/)?[a-z0-9_-]+$/),
  leave_at: oneOf('Permits control of a fan that cannot be given back as it was found.', ['full']),
};
export type FanOptions = Values<typeof fanFields>;

export const fans = table(
  'Options per fan, named after its duty setting.',
  matching('', "a fan's duty setting, such as pwm2", /^[a-z0-9_-]+$/),
  inUnits(section('', fanFields), (node) =>
    [...childrenOf(childrenOf(node).get('curves')).keys()].flatMap(unitsOfPattern),
  ),
);

/** Checks a listing's curves against its other keys. `known` holds the driver's settings, if they are fixed. */
export function checkCurves(
  listing: Node,
  values: { min_duty: number; fans?: ReadonlyMap<string, FanOptions> },
  known: readonly Setting[],
  place: Place,
): void {
  const entries = childrenOf(listing);
  for (const [fan, options] of childrenOf(entries.get('fans'))) {
    const { min_duty: minDuty = values.min_duty, may_stop: mayStop } = values.fans?.get(fan.toLowerCase()) ?? {};
    const curves = childrenOf(childrenOf(options).get('curves'));
    const control = known.find(({ name }) => name === fan)?.control;
    const deviceMin = control?.type === 'number' ? control.min : 0;
    const advice = deviceMin > minDuty ? 'raise it' : 'raise it, or lower min_duty, or set may_stop for this fan';
    const floor = mayStop && deviceMin === 0 ? 0 : Math.max(deviceMin, minDuty);
    for (const [pattern, curve] of curves) {
      const list = childrenOf(curve).get('points') ?? curve;
      for (const point of list.type === 'list' ? list.items : []) {
        const duty = point.type === 'list' && point.items[1]?.type === 'text' ? parseFloat(point.items[1].text) : NaN;
        const here = place.within('fans').within(fan).within('curves').within(pattern.slice(0, 60));
        if (duty >= 0 && duty < floor) here.fail(point, `${duty} % is under the floor of ${floor} %; ${advice}`);
      }
    }
    const fanSettings = [fan, `${fan}_enable`, `${fan.replace('pwm', 'fan')}_target`];
    for (const [name, node] of curves.size > 0 ? childrenOf(entries.get('settings')) : []) {
      const problem = `${fan} has a curve under fans; remove either the curve or this setting`;
      if (fanSettings.includes(name)) place.within('settings').within(name).fail(node, problem);
    }
  }
}
