import { closestWord, quote } from '../util/text.js';

/** Config as it was written: every scalar is still text, so that `0x58`, `1.10` and `no` mean what their key says. */
export type Node = { line: number } &
  /** `emptiedBy` is set if the value starts with a character that makes YAML read it as a comment or an anchor. */
  (
    | { type: 'empty'; emptiedBy?: '#' | '&' }
    | { type: 'text'; text: string }
    | { type: 'list'; items: Node[] }
    | { type: 'map'; entries: Map<string, Node> }
  );

/** A map node's entries. Any other node has none. */
export const childrenOf = (node: Node | undefined): Map<string, Node> =>
  node?.type === 'map' ? node.entries : new Map<string, Node>();

/** A node as a JSON value that parses to the same config. */
export function toJsonValue(node: Node): unknown {
  if (node.type === 'list') return node.items.map(toJsonValue);
  if (node.type === 'map')
    return Object.fromEntries(Array.from(node.entries, ([key, inner]) => [key, toJsonValue(inner)]));
  return node.type === 'text' ? node.text : null;
}

/** The line of a node that comes from an environment variable. */
export const environmentLine = 0;

export interface Fault {
  line: number;
  key: string;
  problem: string;
}

/** A value's location in the config, with the lists that its faults and warnings are added to. */
export class Place {
  constructor(
    readonly faults: Fault[],
    /** The config file's folder, which relative paths start from. */
    readonly folder: string,
    readonly key = '',
    /** The units that a quantity here may be written with. */
    readonly units: readonly string[] = [],
    /** Faults at a secret place show neither the value nor any key inside it. */
    readonly secret = false,
    readonly warnings: string[] = [],
  ) {}

  within(name: string, secret = false): Place {
    if (this.secret) return this;
    const key = this.key ? `${this.key}.${name}` : name;
    return new Place(this.faults, this.folder, key, this.units, secret, this.warnings);
  }

  withUnits(units: readonly string[]): Place {
    return new Place(this.faults, this.folder, this.key, units, this.secret, this.warnings);
  }

  /** For a value that is used as it was written, but is probably a slip. */
  warn(doubt: string): void {
    this.warnings.push(`${this.key}: ${doubt}`);
  }

  fail({ line }: { line: number }, problem: string): undefined {
    this.faults.push({ line, key: this.key, problem });
  }

  expected(node: Node, what: string): undefined {
    const types = { empty: 'nothing', list: 'a list', map: 'keys and values', text: 'other text' };
    const found = node.type === 'text' && !this.secret ? quote(node.text) : types[node.type];
    this.fail(node, `expected ${what}, found ${found}`);
  }
}

export type JsonSchema = Record<string, unknown>;

/** One config key. Validation, the JSON Schema and the manual's reference all come from it. */
export interface Field<T> {
  doc: string;
  /** Completes "expected …". */
  expected: string;
  schema: JsonSchema;
  /** The value of an absent key, written as in the config. */
  default?: string;
  required?: boolean;
  /** The value is never shown in an error, a report or a saved file. */
  secret?: boolean;
  /** What other programs call this key. These names are not accepted, but lead to a suggestion. */
  otherNames?: readonly string[];
  /** The keys of a section, or of each entry in a table of sections. */
  fields?: Fields;
  /** The value, or undefined after reporting a fault. */
  read(node: Node, place: Place): T | undefined;
}

export type Fields = Readonly<Record<string, Field<unknown>>>;

type FieldWithDefault<T> = Field<T> & { default: string };
type ValueOf<F> = F extends Field<infer T> ? T : never;
type AlwaysPresent = { default: string } | { required: true };

/** The parsed value of a section with these fields. */
export type Values<F extends Fields> = { [K in keyof F as F[K] extends AlwaysPresent ? K : never]: ValueOf<F[K]> } & {
  [K in keyof F as F[K] extends AlwaysPresent ? never : K]?: ValueOf<F[K]>;
};

export function withDefault<T>(text: string, field: Field<T>): FieldWithDefault<T> {
  return { ...field, default: text };
}

export function required<T>(field: Field<T>): Field<T> & { required: true } {
  return { ...field, required: true };
}

export function withOtherNames<F extends Field<unknown>>(names: readonly string[], field: F): F {
  return { ...field, otherNames: names };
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

/** Adds a warning to a value that is valid. `doubt` gets it as it was written, and says what may be wrong. */
export function withWarning<F extends Field<unknown>>(field: F, doubt: (text: string) => string | undefined): F {
  return {
    ...field,
    read(node: Node, place: Place) {
      const value = field.read(node, place);
      const found = value !== undefined && node.type === 'text' ? doubt(node.text.trim()) : undefined;
      if (found) place.warn(found);
      return value;
    },
  };
}

export const listForKeysProblem =
  'takes keys and values, not a list; in place of each "-" write a name and a colon, with its keys indented below';

/** A section's entries, or undefined after reporting that the node is not a section. */
export function entriesOf(node: Node, place: Place): Map<string, Node> | undefined {
  if (node.type === 'map') return node.entries;
  if (node.type === 'empty' || (node.type === 'text' && !node.text)) return new Map();
  if (node.type === 'list') return place.fail(node, listForKeysProblem);
  // The text is not shown: a lost colon or indent can put a password here.
  return place.fail(node, 'expected keys and values, each as "key: value" with a space after the colon');
}

function unknownKey(key: string, fields: Fields, advice: string | undefined): string {
  if (advice) return `unknown key; ${advice}`;
  const known = Object.keys(fields);
  const suggestion =
    known.find((name) => fields[name]?.otherNames?.includes(key.toLowerCase())) ?? closestWord(key, known);
  return `unknown key; ${suggestion ? `did you mean "${suggestion}"?` : `expected one of ${known.join(', ')}`}`;
}

/**
 * A map with fixed keys. A section that is absent is read as an empty one. `misplaced` may say where an unknown key
 * belongs.
 */
export function section<F extends Fields>(
  doc: string,
  fields: F,
  misplaced?: (key: string, value: Node) => string | undefined,
): FieldWithDefault<Values<F>> {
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
        if (!Object.hasOwn(fields, key))
          place.within(shown).fail(child, unknownKey(key, fields, misplaced?.(key, child)));
      }
      const values: Record<string, unknown> = {};
      for (const [key, field] of named) {
        let child = entries.get(key);
        if (!child || child.type === 'empty') {
          if (field.required) place.within(key).fail(node, `is missing; expected ${field.expected}`);
          child = field.default === undefined ? undefined : { type: 'text', text: field.default, line: node.line };
        }
        const value = child && field.read(child, place.within(key, field.secret));
        if (value !== undefined) values[key] = value;
      }
      return values as Values<F>;
    },
  };
}

/** A map whose keys the user chooses, each with the same kind of value. */
export function table<T>(doc: string, key: Field<string>, entry: Field<T>): FieldWithDefault<Map<string, T>> {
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

/** A list. One value alone, or several with commas between as in an environment variable, is also accepted. */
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
