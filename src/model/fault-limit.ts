import { formatNumber, traitsOf, type Channel } from './channel.js';
import { Refusal } from './setting.js';

/** A limit at which a supply turns its output off, and the reading that it guards. */
export interface FaultLimit extends Pick<Channel, 'kind' | 'name' | 'limits'> {
  /** It trips on a reading below it. */
  low: boolean;
}

const withUnit = ({ kind }: FaultLimit, value: number): string => `${formatNumber(value)} ${traitsOf(kind).unit}`;
export const ratingOf = ({ limits, low }: FaultLimit): number | undefined => limits?.[low ? 'rated_min' : 'rated_max'];

export function isBeyondRating(limit: FaultLimit, value: number): boolean {
  const rating = ratingOf(limit);
  return rating !== undefined && (limit.low ? value < rating : value > rating);
}

/** Refuses a limit beyond the supply's rating. Factory limits lie beyond it, so the limit's `earlier` values pass. */
export function refuseBeyondRating(limit: FaultLimit, value: number, earlier: readonly number[] = []): void {
  const rating = ratingOf(limit);
  if (rating === undefined || !isBeyondRating(limit, value) || earlier.includes(value)) return;
  const allowed = [...new Set(earlier)]
    .filter((each) => isBeyondRating(limit, each))
    .map((each) => withUnit(limit, each));
  const except = allowed.length > 0 ? `; beyond that, it can only go back to ${allowed.join(' or ')}` : '';
  throw new Refusal(
    `${withUnit(limit, value)} is beyond the rating of ${limit.name}, which is ${withUnit(limit, rating)}${except}`,
  );
}

/** Refuses a limit that would turn the output off at once. `present` is null if the reading has failed. */
export function refuseTripping(limit: FaultLimit, value: number, present: number | null): void {
  const { name, low } = limit;
  if (present === null) throw new Refusal(`${name} cannot be read, so this limit might trip at once`);
  if (low ? present > value : present < value) return;
  throw new Refusal(
    `${name} is ${withUnit(limit, present)} now, so a limit of ${withUnit(limit, value)} would trip at once`,
  );
}
