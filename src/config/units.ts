import { kinds, traitsOf, type Kind } from '../model/channel.js';
import type { Field, Node, Place } from '../schema/field.js';
import { matchesWildcard } from '../util/text.js';

/** The units of the channels that a pattern can match. Its kind is the second part from the end. */
export function unitsOfPattern(pattern: string): string[] {
  const kind = pattern.trim().toLowerCase().split('/').at(-2) ?? '*';
  const matched = (Object.keys(kinds) as Kind[]).filter((known) => matchesWildcard(kind, known));
  return [...new Set(matched.flatMap((known) => traitsOf(known).unit ?? []))];
}

/** Says which units the quantities within `field` may be written with. */
export function inUnits<F extends Field<unknown>>(field: F, unitsOf: (node: Node, place: Place) => string[]): F {
  return {
    ...field,
    read: (node: Node, place: Place) => field.read(node, place.withUnits(unitsOf(node, place))),
  };
}

/** For an entry of a table whose keys are channel patterns: allows the units of the channels that its key matches. */
export const inUnitsOfKey = <F extends Field<unknown>>(field: F): F =>
  inUnits(field, (_, { key }) => unitsOfPattern(key.slice(key.lastIndexOf('.') + 1)));
