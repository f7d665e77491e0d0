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
import type { ChipModel, PmbusSensor } from '../device/model.js';
import type { Limit, LimitKind } from '../standard/quantities.js';
import { readUntilAgreed } from '../wire/verified-reads.js';
import { decodeWord, readSensor } from './readings.js';
import { encodeOrRefuse, writeOrUndo, type WordWrite } from './word-writes.js';

export const limitLabels: Record<LimitKind, string> = {
  lcrit: 'low fault',
  min: 'low warning',
  max: 'high warning',
  crit: 'high fault',
  cap: 'cap',
};

/** The ranges offered for limit settings. A word could hold millions, which no real limit needs. */
const ranges: Partial<Record<Kind, { min: number; max: number; step: number }>> = {
  voltage: { min: 0, max: 1000, step: 0.001 },
  current: { min: 0, max: 5000, step: 0.01 },
  power: { min: 0, max: 50_000, step: 0.1 },
  temperature: { min: -60, max: 200, step: 0.5 },
};

export const isLow = ({ name }: Limit): boolean => name === 'lcrit' || name === 'min';

function settingFor({ channel }: PmbusSensor, limit: Limit, format: NumberFormat): Setting | undefined {
  const range = ranges[channel.kind];
  if (!range) return undefined;
  // A converter that can sink current has its low fault limit below zero.
  const lowest = channel.kind === 'current' && isLow(limit) ? -range.max : range.min;
  const [min, max] = [Math.max(lowest, format.min), Math.min(range.max, format.max)];
  return {
    name: `${channel.name}_${limit.name}`,
    label: `${channel.label} ${limitLabels[limit.name]}${limit.name === 'cap' ? '' : ' limit'}`,
    control: { type: 'number', min, max, step: range.step, unit: traitsOf(channel.kind).unit ?? '' },
    guarded: limit.name !== 'min' && limit.name !== 'max',
    of: keyOf(channel),
    limit: true,
  };
}

/** Whether this is a high limit of zero. Such a limit was never set, and its alarm is always on. */
export function isUnsetHighLimit(sensor: PmbusSensor, limit: Limit): boolean {
  const word = sensor.limits.get(limit) ?? null;
  return !isLow(limit) && (word === 0 || decodeWord(sensor, word) === 0);
}

/** Records a limit's word in the sensor, and its value in the channel. Returns whether the description changed. */
export function recordLimit(sensor: PmbusSensor, limit: Limit, word: number): boolean {
  const { channel } = sensor;
  const wasUnset = isUnsetHighLimit(sensor, limit);
  sensor.limits.set(limit, word);
  const unset = isUnsetHighLimit(sensor, limit);
  for (const [alarmLimit, alarm] of sensor.alarms) if (alarmLimit.code === limit.code) alarm.ignored = unset;
  const value = decodeWord(sensor, word);
  const set = value !== null && (isLow(limit) || value > 0) ? value : undefined;
  if (set === channel.limits?.[limit.name]) return unset !== wasUnset;
  channel.limits = { ...channel.limits, [limit.name]: set };
  return true;
}

const faultLimit = ({ channel }: PmbusSensor, limit: Limit): FaultLimit => ({ ...channel, low: isLow(limit) });

/** A fault limit turns the output off, so it must lie clear of the present reading, and within the rating. */
async function refuseIfUnsafe(
  model: ChipModel,
  sharing: readonly PmbusSensor[],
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

/** Adds the read and settings for a limit register. `sharing` are its sensors: a page's temperatures share one. */
export function addLimit(model: ChipModel, sharing: readonly PmbusSensor[], limit: Limit): void {
  const { bus, context, values } = model;
  const [first] = sharing;
  if (!first?.format) return;
  const { page, format } = first;
  const { code } = limit;
  const settings = sharing.flatMap((sensor) => settingFor(sensor, limit, format) ?? []);

  const readConfirmed = (): Promise<number | null> => readUntilAgreed(() => bus.word(code));
  const read = async (): Promise<number | null> => {
    const word = await bus.word(code);
    return bus.link.pec || word === first.limits.get(limit) ? word : readConfirmed();
  };
  const publish = (word: number | null): void => {
    for (const { name } of settings) values.set(`setting/${name}`, word === null ? null : format.decode(word));
    for (const sensor of sharing) if (word !== null && recordLimit(sensor, limit, word)) model.outdated = true;
  };
  const isWanted = sharing.some(({ channel }) => context.wants(channel));
  if (isWanted || settings.some((setting) => model.wantsSetting(setting))) model.addRead(page, 'slow', read, publish);

  const valueOf = (word: number): number => format.decode(word) ?? NaN;
  const guarded = settings.some((setting) => setting.guarded);
  // Another supply at this address must not inherit the saved values. The rating tells apart those without a model.
  const key = `pmbus/${model.unitId}/${settings[0]?.name}/${ratingOf(faultLimit(first, limit))}`;
  const earlier = async (): Promise<readonly number[]> => (guarded ? context.earlierLimits.of(key) : []);
  const checkSafe = async (word: number, before: number): Promise<void> => {
    if (guarded) await refuseIfUnsafe(model, sharing, limit, valueOf(word), [...(await earlier()), valueOf(before)]);
  };

  /** A chip that ignores a finer exponent would misread a low limit as a multiple of it, and could trip at once. */
  async function coarsenIfRisky(word: number, before: number): Promise<number> {
    const misread = withExponentOf(before, word);
    if (valueOf(misread) <= valueOf(word)) return word;
    try {
      await checkSafe(misread, before);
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

  /** Encodes a value and checks the resulting word, not the value, since rounding can carry it past a bound. */
  async function prepare(value: number): Promise<WordWrite> {
    const before = await bus.read(page, readConfirmed);
    if (before === null) throw new Refusal('the present limit cannot be read, so it could not be put back');
    const known = [...(await earlier()), valueOf(before)].find((exact) => formatNumber(exact) === formatNumber(value));
    let sent = encodeOrRefuse(format, known ?? value, before);
    if (known === undefined && limit.name === 'lcrit' && hasExponent(format)) sent = await coarsenIfRisky(sent, before);
    // The chip has held exactly this value before, so it accepts the exponent that the value needs.
    if (known !== undefined && valueOf(sent) !== known) sent = encodeOrRefuse(format, known);
    await checkSafe(sent, before);
    return { page, code, format, before, sent };
  }

  async function write(value: number): Promise<number> {
    const planned = await prepare(value);
    const { before } = planned;
    if (guarded && sharing.some((sensor) => isBeyondRating(faultLimit(sensor, limit), valueOf(before)))) {
      await context.earlierLimits.add(key, valueOf(before));
    }
    const after = await writeOrUndo(bus, planned, (word) => checkSafe(word, before));
    publish(after);
    return valueOf(after);
  }

  for (const setting of settings) {
    model.controls.push({
      setting,
      page,
      check: async (value) => void (await prepare(Number(value))),
      write: (value) => write(Number(value)),
    });
  }
}
