import { isDeepStrictEqual } from 'node:util';
import { isMap, isNode, isScalar, isSeq, parse, parseDocument, stringify, type Pair, type YAMLMap } from 'yaml';

/** Sets a key, such as `mqtt.url`, or removes it if there is no value. */
export interface Edit {
  key: string;
  value?: string;
  /** Goes above a new key at the top level. */
  comment?: string;
}

const splice = (text: string, start: number, end: number, insert: string): string =>
  text.slice(0, start) + insert + text.slice(end);
const lineStart = (text: string, at: number): number => (at === 0 ? 0 : text.lastIndexOf('\n', at - 1) + 1);
const nextLine = (text: string, at: number): number => text.indexOf('\n', at - 1) + 1;
const rangeOf = (node: unknown): readonly [number, number, number] => (isNode(node) && node.range) || [0, 0, 0];
const isBlank = (node: unknown): boolean => rangeOf(node)[0] === rangeOf(node)[1];

function nested(path: readonly string[], value: string): unknown {
  return path.reduceRight<unknown>((inner, name) => ({ [name]: inner }), value);
}

function yamlBlock(path: readonly string[], value: string, indent: number): string {
  return stringify(nested(path, value), { lineWidth: 0 }).replace(/^(?=.)/gm, ' '.repeat(indent));
}

/** Adds a key that `map` lacks. Within braces it is written as JSON, so that a JSON file stays one. */
function add(text: string, map: YAMLMap, path: readonly string[], value: string): string {
  const [start] = rangeOf(map);
  const last = map.items.at(-1);
  if (map.flow || !last) {
    const pair = JSON.stringify(nested(path, value)).slice(1, -1);
    return splice(text, start + 1, start + 1, last ? `${pair},` : pair);
  }
  const at = nextLine(text, rangeOf(isBlank(last.value) ? last.key : last.value)[1]);
  return splice(text, at, at, yamlBlock(path, value, start - lineStart(text, start)));
}

function remove(text: string, map: YAMLMap, pair: Pair): string {
  const [start, end] = rangeOf(pair.value);
  if (isBlank(pair.value)) return text;
  if (map.flow) return splice(text, start, end, 'null');
  // A comment after the value stays.
  const [key] = rangeOf(pair.key);
  const after = nextLine(text, end);
  const rest = text.slice(end, after).trimStart();
  return splice(text, rest ? key : lineStart(text, key), after, rest);
}

function editMap(text: string, map: YAMLMap, path: readonly string[], value: string | undefined): string {
  const [name, ...rest] = path;
  const pair = map.items.find(({ key }) => isScalar(key) && key.value === name);
  if (!pair) return value === undefined ? text : add(text, map, path, value);
  if (rest.length > 0 && isMap(pair.value)) return editMap(text, pair.value, rest, value);
  if (value === undefined) return rest.length > 0 ? text : remove(text, map, pair);

  const [keyStart, keyEnd] = rangeOf(pair.key);
  const written =
    rest.length > 0 || map.flow ? JSON.stringify(nested(rest, value)) : stringify(value, { lineWidth: 0 }).trimEnd();
  const afterColon = text.indexOf(':', keyEnd) + 1;
  if (isSeq(pair.value) && !pair.value.flow) return splice(text, afterColon, rangeOf(pair.value)[1], ` ${written}\n`);
  if (!isBlank(pair.value)) return splice(text, rangeOf(pair.value)[0], rangeOf(pair.value)[1], written);
  if (rest.length === 0 || map.flow) return splice(text, afterColon, afterColon, ` ${written}`);
  const at = nextLine(text, afterColon);
  return splice(text, at, at, yamlBlock(rest, value, keyStart - lineStart(text, keyStart) + 2));
}

function editText(text: string, { key, value, comment }: Edit): string {
  const path = key.split('.');
  const { contents } = parseDocument(text);
  if (isMap(contents) && (contents.flow || contents.has(path[0]))) return editMap(text, contents, path, value);
  if (value === undefined) return text;
  const indent = isMap(contents) ? rangeOf(contents)[0] - lineStart(text, rangeOf(contents)[0]) : 0;
  return `${text}\n${comment ? `# ${comment}\n` : ''}${yamlBlock(path, value, indent)}`;
}

/** Every value of a text, by its dotted key. */
export function valuesOf(text: string): Map<string, unknown> {
  const flatten = (node: unknown, key: string): [string, unknown][] => {
    if (node === null || node === undefined) return [];
    if (typeof node !== 'object' || (key && Array.isArray(node))) return [[key, node]];
    return Object.entries(node).flatMap(([name, inner]) => flatten(inner, key ? `${key}.${name}` : name));
  };
  return new Map(flatten(parse(text, { merge: true, logLevel: 'error', prettyErrors: false, maxAliasCount: -1 }), ''));
}

/** Whether `edited` is valid, and differs from `before` in just the value that the edit names. */
function changesOnlyThatKey(edited: string, before: string, { key, value }: Edit): boolean {
  const expected = valuesOf(before);
  if (value === undefined) expected.delete(key);
  else expected.set(key, value);
  return parseDocument(edited).errors.length === 0 && isDeepStrictEqual(valuesOf(edited), expected);
}

/**
 * Changes a YAML or JSON text in place, so that its comments, order and spelling stay; printing the parsed document
 * again would move them. Throws if an edit would change any other value, as through an alias.
 */
export function applyEdits(source: string, edits: readonly Edit[]): string {
  const start = source.endsWith('\n') ? source : `${source}\n`;
  return edits.reduce((text, edit) => {
    const edited = editText(text, edit);
    if (changesOnlyThatKey(edited, text, edit)) return edited;
    throw new Error(`${edit.key} cannot be changed safely, as the config is written; change it by hand`);
  }, start);
}
