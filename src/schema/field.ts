import { closestWord, quote } from '../util/text.js';

/** Config as it was written: every scalar is still text, so that `0x58`, `1.10` and `no` mean what their key says. */
export type Node = { line: number } &
  /** `swallowedBy`: what was written begins with this mark, and may have been meant as text. */
  (
    | { type: 'empty'; swallowedBy?: '#' | '&' }
    | { type: 'text'; text: string }
    | { type: 'list'; items: Node[] }
    | { type: 'map'; entries: Map<string, Node> }
  );

/** A node as JSON, which reads as the same config. */
export function plain(node: Node): unknown {
  if (node.type === 'list') return node.items.map(plain);
  if (node.type === 'map') return Object.fromEntries(Array.from(node.entries, ([key, inner]) => [key, plain(inner)]));
  return node.type === 'text' ? node.text : null;
}

/** The line of a node that comes from an environment variable. */
export const fromEnvironment = 0;

export interface Fault {
  line: number;
  key: string;
  problem: string;
}

/** Where in the config a value stands, and where its faults go. */
export class Place {
  constructor(
    readonly faults: Fault[],
    /** The config file's folder, which relative paths start from. */
    readonly folder: string,
    readonly key = '',
    /** What a quantity here may be written with. */
    readonly units: readonly string[] = [],
  ) {}

  within(name: string): Place {
    return new Place(this.faults, this.folder, this.key ? `${this.key}.${name}` : name, this.units);
  }

  fail(node: Node, problem: string): undefined {
    this.faults.push({ line: node.line, key: this.key, problem });
  }

  expected(node: Node, what: string): undefined {
    const found = { empty: 'nothing', list: 'a list', map: 'keys and values' };
    this.fail(node, `expected ${what}, found ${node.type === 'text' ? quote(node.text) : found[node.type]}`);
  }
}

export type JsonSchema = Record<string, unknown>;

/** One config key. Validation, the JSON Schema and the manual's reference all come from it. */
export interface Field<T> {
  doc: string;
  /** Completes "expected …". */
  expected: string;
  schema: JsonSchema;
  /** What an absent key means, as one would write it. */
  default?: string;
  required?: boolean;
  secret?: boolean;
  /** What other programs call this key. */
  elsewhere?: readonly string[];
  /** The keys of a section, or of each entry in a table of sections. */
  fields?: Fields;
  /** The value, or undefined after reporting a fault. */
  read(node: Node, place: Place): T | undefined;
}

export type Fields = Readonly<Record<string, Field<unknown>>>;

type ValueOf<F> = F extends Field<infer T> ? T : never;
type Certain = { default: string } | { required: true };

/** What a section with these fields reads as. */
export type Values<F extends Fields> = { [K in keyof F as F[K] extends Certain ? K : never]: ValueOf<F[K]> } & {
  [K in keyof F as F[K] extends Certain ? never : K]?: ValueOf<F[K]>;
};

export function withDefault<T>(text: string, field: Field<T>): Field<T> & { default: string } {
  return { ...field, default: text };
}

export function required<T>(field: Field<T>): Field<T> & { required: true } {
  return { ...field, required: true };
}

export function calledElsewhere<F extends Field<unknown>>(names: readonly string[], field: F): F {
  return { ...field, elsewhere: names };
}

/** Adds a rule across a value's parts. `problem` returns what is wrong, if anything. */
export function checked<F extends Field<unknown>>(field: F, problem: (value: ValueOf<F>) => string | undefined): F {
  return {
    ...field,
    read(node: Node, place: Place) {
      const before = place.faults.length;
      const value = field.read(node, place);
      const found = place.faults.length === before ? problem(value as ValueOf<F>) : undefined;
      return found === undefined ? value : place.fail(node, found);
    },
  };
}

/** A node's entries; an empty section has none. */
export function entriesOf(node: Node, place: Place): Map<string, Node> | undefined {
  if (node.type === 'map') return node.entries;
  if (node.type === 'empty' || (node.type === 'text' && !node.text)) return new Map();
  // The text is not shown: a lost colon or indent can put a password here.
  return place.fail(node, 'expected keys and values, each as "key: value" with a space after the colon');
}

function unknownKey(key: string, fields: Fields): string {
  const known = Object.keys(fields);
  const suggestion =
    known.find((name) => fields[name]?.elsewhere?.includes(key.toLowerCase())) ?? closestWord(key, known);
  return `unknown key; ${suggestion ? `did you mean "${suggestion}"?` : `expected one of ${known.join(', ')}`}`;
}

/** Fixed keys. A section that is absent reads as an empty one. */
export function section<F extends Fields>(doc: string, fields: F): Field<Values<F>> & { default: string } {
  const named = Object.entries(fields);
  return {
    doc,
    expected: 'keys and values',
    default: '',
    fields,
    schema: {
      type: ['object', 'null'],
      properties: Object.fromEntries(named.map(([key, { doc, schema }]) => [key, { description: doc, ...schema }])),
      required: named.filter(([, field]) => field.required).map(([key]) => key),
      additionalProperties: false,
    },
    read(node, place) {
      const entries = entriesOf(node, place);
      if (!entries) return undefined;
      for (const [key, child] of entries) {
        // Only the key's first word is shown: `password:secret` without its space is one key.
        const shown = key.replace(/([:=\s]).*/s, '$1…').slice(0, 60);
        if (!Object.hasOwn(fields, key)) place.within(shown).fail(child, unknownKey(key, fields));
      }
      const values: Record<string, unknown> = {};
      for (const [key, field] of named) {
        let child = entries.get(key);
        if (!child || child.type === 'empty') {
          if (field.required) place.within(key).fail(node, `is missing; expected ${field.expected}`);
          child = field.default === undefined ? undefined : { type: 'text', text: field.default, line: node.line };
        }
        const value = child && field.read(child, place.within(key));
        if (value !== undefined) values[key] = value;
      }
      return values as Values<F>;
    },
  };
}

/** Keys of the user's choosing, each with the same kind of value. */
export function table<T>(
  doc: string,
  key: Field<string>,
  entry: Field<T>,
): Field<Map<string, T>> & { default: string } {
  return {
    doc,
    expected: 'keys and values',
    default: '',
    fields: entry.fields,
    schema: { type: ['object', 'null'], propertyNames: key.schema, additionalProperties: entry.schema },
    read(node, place) {
      const values = new Map<string, T>();
      for (const [text, child] of entriesOf(node, place) ?? []) {
        const here = place.within(text.slice(0, 60));
        const name = key.read({ type: 'text', text, line: child.line }, here);
        const value = entry.read(child, here);
        if (name !== undefined && values.has(name)) here.fail(child, 'is given twice');
        if (name !== undefined && value !== undefined) values.set(name, value);
      }
      return values;
    },
  };
}

/** A list. One value alone, or several with commas between as in an environment variable, will also do. */
export function list<T>(doc: string, item: Field<T>): Field<T[]> {
  return {
    doc,
    expected: `a list, each ${item.expected}`,
    fields: item.fields,
    schema: { anyOf: [{ type: ['array', 'null'], items: item.schema }, item.schema] },
    read(node, place) {
      if (node.type === 'map' || node.type === 'empty') return place.expected(node, this.expected);
      const items = node.type === 'list' ? node.items : splitList(node.text, node.line);
      return items.map((child) => item.read(child, place)).filter((value) => value !== undefined);
    },
  };
}

function splitList(text: string, line: number): Node[] {
  return text
    .trim()
    .replace(/^\[(.*)\]$/s, '$1')
    .split(',')
    .map((word) => word.trim().replace(/^(["'])(.*)\1$/s, '$2'))
    .filter((word) => word !== '')
    .map((word) => ({ type: 'text', text: word, line }));
}
