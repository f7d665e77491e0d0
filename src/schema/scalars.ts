import { formatNumber } from '../model/channel.js';
import { parseAddress, type Address } from '../util/address.js';
import { closestWord, parseBoolean, parseDecimal, withoutUnit } from '../util/text.js';
import { withWarning, type Field, type JsonSchema } from './field.js';

/** A field that `parse` reads from trimmed text; it returns undefined for text that does not fit. */
export function scalar<T>(
  doc: string,
  expected: string,
  schema: JsonSchema,
  parse: (text: string) => T | undefined,
): Field<T> {
  return {
    doc,
    expected,
    schema,
    read: (node, place) =>
      (node.type === 'text' ? parse(node.text.trim()) : undefined) ?? place.expected(node, expected),
  };
}

export function text(doc: string): Field<string> {
  return scalar(doc, 'text', { type: ['string', 'number'] }, (value) => value || undefined);
}

/** Text that is not trimmed and never shown. */
export function secret(doc: string): Field<string> {
  return {
    ...text(doc),
    secret: true,
    read: (node, place) => (node.type === 'text' ? node.text : place.fail(node, 'expected text; put it in quotes')),
  };
}

export function matching(doc: string, expected: string, pattern: RegExp): Field<string> {
  const schema = { type: 'string', pattern: pattern.source };
  return scalar(doc, expected, schema, (value) => (pattern.test(value) ? value : undefined));
}

/** A name or pattern that is lower case in topics. Capitals are accepted and converted. */
export function lowerCased(doc: string, expected: string, pattern: RegExp): Field<string> {
  const schema = { type: 'string', pattern: pattern.source.replaceAll('a-z', 'a-zA-Z') };
  return scalar(doc, expected, schema, (value) =>
    pattern.test(value.toLowerCase()) ? value.toLowerCase() : undefined,
  );
}

export function flag(doc: string): Field<boolean> {
  return scalar(doc, 'true or false', { type: 'boolean' }, parseBoolean);
}

export function oneOf<const T extends string>(doc: string, choices: readonly T[]): Field<T> {
  const expected = `one of ${choices.join(', ')}`;
  return {
    doc,
    expected,
    schema: { enum: choices },
    read(node, place) {
      const word = node.type === 'text' ? node.text.trim().toLowerCase() : '';
      const choice = choices.find((known) => known === word);
      if (choice !== undefined) return choice;
      const suggestion = closestWord(word, choices);
      return place.expected(node, suggestion ? `${expected} (did you mean "${suggestion}"?)` : expected);
    },
  };
}

export function decimal(doc: string, min = -Infinity, max = Infinity): Field<number> {
  const bounds = [min > -Infinity && ` from ${formatNumber(min, 6)}`, max < Infinity && ` to ${formatNumber(max)}`];
  const schema = { type: 'number', ...(min > -Infinity && { minimum: min }), ...(max < Infinity && { maximum: max }) };
  return scalar(doc, `a number${bounds.filter(Boolean).join('')} (decimals with a point)`, schema, (value) => {
    const number = parseDecimal(value);
    return number !== undefined && number >= min && number <= max ? number : undefined;
  });
}

/** A decimal that may be written with its unit: one of `units`, which default to those of its `Place`. */
export function quantity(doc: string, min?: number, max?: number, units?: readonly string[]): Field<number> {
  const bare = decimal(doc, min, max);
  return {
    ...bare,
    schema: { ...bare.schema, type: ['number', 'string'], pattern: '^[-+.0-9]+[^0-9]*$' },
    read(node, place) {
      if (node.type !== 'text') return bare.read(node, place);
      const allowed = units ?? place.units;
      const text = withoutUnit(node.text, allowed);
      const hasOtherUnit = allowed.length > 0 && /^[-+.\d]+\s*[^\d\s.,]+$/.test(text.trim());
      return hasOtherUnit
        ? place.expected(node, `a number in ${allowed.join(' or ')}`)
        : bare.read({ ...node, text }, place);
    },
  };
}

/** For a quantity in the hundreds or thousands, where `1.500` is more likely meant as 1500 than as 1.5. */
export function withThousandsWarning(field: Field<number>): Field<number> {
  return withWarning(field, (text) => {
    const [number] = /^[1-9]\d{0,2}\.\d{3}(?!\d)/.exec(text) ?? [];
    return (
      number && `${number} is read as ${Number(number)}; if you mean ${number.replace('.', '')}, leave out the point`
    );
  });
}

/** A whole number, in decimal or as `0x58`. */
export function integer(doc: string, min: number, max: number): Field<number> {
  const schema = {
    anyOf: [
      { type: 'integer', minimum: min, maximum: max },
      { type: 'string', pattern: '^0x[0-9a-fA-F]+$' },
    ],
  };
  return scalar(doc, `a whole number from ${min} to ${max}`, schema, (value) => {
    const number = /^0x[0-9a-f]+$/i.test(value) ? Number(value) : parseDecimal(value);
    return number !== undefined && Number.isInteger(number) && number >= min && number <= max ? number : undefined;
  });
}

const day = 86_400_000;
const timeUnits: readonly [names: string, ms: number][] = [
  ['us|µs|microseconds?', 0.001],
  ['ms|msecs?|milliseconds?', 1],
  ['s|secs?|seconds?', 1000],
  ['m|mins?|minutes?', 60_000],
  ['h|hrs?|hours?', 3_600_000],
  ['d|days?', day],
];
const anyTimeUnit = timeUnits.map(([names]) => names).join('|');
const durationPattern = new RegExp(String.raw`^((?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?)\s*(${anyTimeUnit})?$`);
const millisecondsIn = (unit: string): number =>
  timeUnits.find(([names]) => new RegExp(`^(${names})$`).test(unit))?.[1] ?? NaN;

/** A bare number of seconds that large is usually whole minutes, and not a round thousand. */
function millisecondsDoubt(text: string): string | undefined {
  const seconds = Number(text);
  if (!(seconds >= 250) || (seconds % 60 === 0 && seconds % 1000 !== 0)) return undefined;
  const meaning = `a bare number is seconds, so ${text} is about ${Math.round(seconds / 60)} minutes`;
  return `${meaning}; write ${text}ms if you mean milliseconds, or else ${text}s`;
}

/** A span of time, read as milliseconds. A bare number is seconds. */
export function duration(doc: string, minMs = 0, maxMs = day): Field<number> {
  const shown = (ms: number): string => (ms === day ? '24h' : ms >= 1000 ? `${ms / 1000}s` : `${ms}ms`);
  const expected = `a time from ${shown(minMs)} to ${shown(maxMs)}, such as 500ms, 5s or 2m (a bare number is seconds)`;
  const schema = { type: ['string', 'number'], pattern: durationPattern.source, minimum: minMs / 1000 };
  const field = scalar(doc, expected, schema, (value) => {
    const [, amount, unit = 's'] = durationPattern.exec(value.toLowerCase()) ?? [];
    const ms = Math.round(Number(amount) * millisecondsIn(unit) * 1000) / 1000;
    return ms >= minMs && ms <= maxMs ? ms : undefined;
  });
  return withWarning(field, millisecondsDoubt);
}

export function address(doc: string): Field<Address> {
  const expected = 'an address and port such as 127.0.0.1:9337 (a bare port is on 127.0.0.1)';
  return scalar(doc, expected, { type: ['string', 'integer'] }, parseAddress);
}
