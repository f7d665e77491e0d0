import { hasExponent, withExponentOf } from '../../../codecs/linear11.js';
import type { NumberFormat } from '../../../codecs/number-format.js';
import { formatNumber, keyOf, traitsOf, type Kind } from '../../../model/channel.js';
import {
  isBeyondRating,
  ratingOf,
  refuseBeyondRating,
  refuseTripping,
  type FaultLimit,
} from '../../../model/fault-limit.js';
import { Refusal, type Setting } from '../../../model/setting.js';
import { anyProtection, type Model, type Sensor } from '../device/model.js';
import type { Limit, LimitKind } from '../standard/quantities.js';
import { readUntilAgreed } from '../wire/careful-reads.js';
import { decodeWord, readSensor } from './readings.js';
import { encodeOrRefuse, writeOrUndo, type WordWrite } from './word-writes.js';

export const limitLabels: Record<LimitKind, string> = {
  lcrit: 'low fault',
  min: 'low warning',
  max: 'high warning',
  crit: 'high fault',
  cap: 'cap',
};

/** A word can stand for millions, which no limit is. */
const ranges: Partial<Record<Kind, { min: number; max: number; step: number }>> = {
  voltage: { min: 0, max: 1000, step: 0.001 },
  current: { min: 0, max: 5000, step: 0.01 },
  power: { min: 0, max: 50_000, step: 0.1 },
  temperature: { min: -60, max: 200, step: 0.5 },
};

export const isLow = ({ name }: Limit): boolean => name === 'lcrit' || name === 'min';

function settingFor({ channel }: Sensor, limit: Limit, format: NumberFormat): Setting | undefined {
  const range = ranges[channel.kind];
  if (!range) return undefined;
  // A converter that can sink current has its low fault limit below zero.
  const least = channel.kind === 'current' && isLow(limit) ? -range.max : range.min;
  const [min, max] = [Math.max(least, format.min), Math.min(range.max, format.max)];
  return {
    name: `${channel.name}_${limit.name}`,
    label: `${channel.label} ${limitLabels[limit.name]}${limit.name === 'cap' ? '' : ' limit'}`,
    control: { type: 'number', min, max, step: range.step, unit: traitsOf(channel.kind).unit ?? '' },
    guarded: limit.name !== 'min' && limit.name !== 'max',
    of: keyOf(channel),
    limit: true,
  };
}

/** A high limit of zero was never set, and trips at once. */
export function tripsUnset(sensor: Sensor, limit: Limit): boolean {
  const word = sensor.limits.get(limit) ?? null;
  return !isLow(limit) && (word === 0 || decodeWord(sensor, word) === 0);
}

/** Keeps a limit in its channel, unless nobody set it. Returns whether the description changed. */
export function noteLimit(sensor: Sensor, limit: Limit, word: number): boolean {
  const { channel } = sensor;
  const wasUnset = tripsUnset(sensor, limit);
  sensor.limits.set(limit, word);
  const unset = tripsUnset(sensor, limit);
  for (const [own, alarm] of sensor.alarms) if (own.code === limit.code) alarm.ignored = unset;
  const value = decodeWord(sensor, word);
  const set = value !== null && (isLow(limit) || value > 0) ? value : undefined;
  if (set === channel.limits?.[limit.name]) return unset !== wasUnset;
  channel.limits = { ...channel.limits, [limit.name]: set };
  return true;
}

const faultLimit = ({ channel }: Sensor, limit: Limit): FaultLimit => ({ ...channel, low: isLow(limit) });

/** A fault limit turns the output off, so it must lie clear of the present reading, and within the rating. */
async function refuseIfUnsafe(
  model: Model,
  sharing: readonly Sensor[],
  limit: Limit,
  value: number,
  earlier: readonly number[],
): Promise<void> {
  for (const sensor of sharing) {
    const fault = faultLimit(sensor, limit);
    refuseBeyondRating(fault, value, earlier);
    if (limit.name === 'cap') continue;
    refuseTripping(fault, value, await model.bus.read(sensor.page, () => readSensor(model, sensor)));
  }
}

/** Adds one limit register. A page's temperatures all share theirs. */
export function addLimit(model: Model, sharing: readonly Sensor[], limit: Limit): void {
  const { bus, context, values } = model;
  const [first] = sharing;
  if (!first?.format) return;
  const { page, format } = first;
  const { code } = limit;
  const settings = sharing.flatMap((sensor) => settingFor(sensor, limit, format) ?? []);

  const readSurely = (): Promise<number | null> => readUntilAgreed(() => bus.word(code));
  const read = async (): Promise<number | null> => {
    const word = await bus.word(code);
    return bus.link.pec || word === first.limits.get(limit) ? word : readSurely();
  };
  const take = (word: number | null): void => {
    for (const { name } of settings) values.set(`setting/${name}`, word === null ? null : format.decode(word));
    for (const sensor of sharing) if (word !== null && noteLimit(sensor, limit, word)) model.outdated = true;
  };
  if (sharing.some(({ channel }) => context.wants(channel)) || settings.some((one) => model.wantsSetting(one))) {
    model.source(page, 'rare', read, take);
  }

  const valueOf = (word: number): number => format.decode(word) ?? NaN;
  const guarded = settings.some((setting) => setting.guarded);
  // Another supply at this address must not inherit the values. The rating tells apart those that give no name.
  const key = `pmbus/${model.unit}/${settings[0]?.name}/${ratingOf(faultLimit(first, limit))}`;
  const earlier = async (): Promise<readonly number[]> => (guarded ? context.earlierLimits.of(key) : []);
  const judge = async (word: number, before: number): Promise<void> => {
    if (guarded) await refuseIfUnsafe(model, sharing, limit, valueOf(word), [...(await earlier()), valueOf(before)]);
  };

  /** A chip that ignores a finer exponent takes a low limit for a multiple of it, and may trip before it is undone. */
  async function coarsenIfRisky(word: number, before: number): Promise<number> {
    const misread = withExponentOf(before, word);
    if (valueOf(misread) <= valueOf(word)) return word;
    try {
      await judge(misread, before);
      return word;
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
    }
    const step = valueOf(withExponentOf(before, 1));
    const steps = Math.round(valueOf(word) / step);
    if (steps === 0)
      throw new Refusal(`the chip counts in steps of ${formatNumber(step)}, and a finer limit might trip it`);
    return withExponentOf(before, steps);
  }

  /** Judges the word that would be sent, since rounding can carry a value past a bound. */
  async function prepare(value: number): Promise<WordWrite> {
    const before = await bus.read(page, readSurely);
    if (before === null) throw new Refusal('the present limit cannot be read, so it could not be put back');
    const meant = [...(await earlier()), valueOf(before)].find((exact) => formatNumber(exact) === formatNumber(value));
    let sent = encodeOrRefuse(format, meant ?? value, before);
    if (meant === undefined && limit.name === 'lcrit' && hasExponent(format)) sent = await coarsenIfRisky(sent, before);
    // The chip has held that very value, so it takes the exponent that goes with it.
    if (meant !== undefined && valueOf(sent) !== meant) sent = encodeOrRefuse(format, meant);
    await judge(sent, before);
    return { page, code, format, before, sent };
  }

  async function write(value: number): Promise<number> {
    const planned = await prepare(value);
    const { before } = planned;
    if (guarded && sharing.some((sensor) => isBeyondRating(faultLimit(sensor, limit), valueOf(before)))) {
      await context.earlierLimits.add(key, valueOf(before));
    }
    const after = await writeOrUndo(bus, planned, (word) => judge(word, before));
    take(after);
    return valueOf(after);
  }

  for (const setting of settings) {
    model.controls.push({
      setting,
      page,
      lockedBy: anyProtection,
      check: async (value) => void (await prepare(Number(value))),
      write: (value) => write(Number(value)),
    });
  }
}
