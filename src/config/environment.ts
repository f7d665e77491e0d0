import type Convict from 'convict';
import { childrenOf, environmentLine, type Fields, type Node } from '../schema/field.js';
import { require } from '../util/require.js';
import { closestWord } from '../util/text.js';
import { configFields } from './schema.js';

const prefix = 'HWMON2MQTT_';
export const configVariable = `${prefix}CONFIG`;

export function variableFor(key: string): string {
  return prefix + key.replaceAll('.', '_').toUpperCase();
}

function plainKeysOf(fields: Fields, parent = ''): string[] {
  return Object.entries(fields).flatMap(([name, field]) => {
    const key = parent + name;
    if (key === 'devices' || key === 'alerts') return [];
    return field.fields ? plainKeysOf(field.fields, `${key}.`) : [key];
  });
}

/** The keys that are also environment variables. */
export const plainKeys = plainKeysOf(configFields);

/** Keys that exclude each other. Setting one in the environment drops the other from the file. */
const alternatives: Record<string, string> = { password: 'password_file', password_file: 'password' };

/** Returns a copy of `node` in which the key at the given path has the value `text`. */
function withValue(node: Node, [name = '', ...rest]: string[], text: string): Node {
  if (node.type === 'text' || node.type === 'list') return node; // A fault that the schema reports.
  const entries = new Map(childrenOf(node));
  if (rest.length > 0) {
    entries.set(name, withValue(entries.get(name) ?? { type: 'empty', line: environmentLine }, rest, text));
  } else {
    const other = alternatives[name] ?? '';
    if (entries.get(other)?.line !== environmentLine) entries.delete(other);
    entries.set(name, { type: 'text', text, line: environmentLine });
  }
  return { type: 'map', entries, line: node.line };
}

/** Values that take the place of the file's, by dotted key: `devices.ups.server`. The add-on's options are given so. */
export type Overrides = Readonly<Record<string, string>>;

export function withOverrides(file: Node, overrides: Overrides): Node {
  return Object.entries(overrides).reduce((node, [key, text]) => withValue(node, key.split('.'), text), file);
}

/** Overrides the file's config with the environment. An empty variable counts as unset. */
export function withEnvironment(file: Node, env: NodeJS.ProcessEnv): Node {
  if (!Object.keys(env).some((name) => name.startsWith(prefix))) return file;
  const convict = require('convict') as typeof Convict;
  // Every key is taken as text: convict's own coercion reads "no" as true and "0x58" as 0.
  const schema: Convict.Schema<Record<string, string>> = {};
  for (const name of plainKeys.map(variableFor)) schema[name] = { format: String, default: '', env: name };
  const variables = convict(schema, { env, args: [] }).getProperties();
  return plainKeys.reduce((node, key) => {
    const text = variables[variableFor(key)];
    return text ? withValue(node, key.split('.'), text) : node;
  }, file);
}

/** Warnings about unknown variables with our prefix. Other programs set such names too, so they are not errors. */
export function unknownVariables(env: NodeJS.ProcessEnv): string[] {
  const known = [configVariable, ...plainKeys.map(variableFor)].map((name) => name.toLowerCase());
  return Object.keys(env)
    .filter((name) => name.startsWith(prefix) && !known.includes(name.toLowerCase()))
    .map((name) => {
      const suggestion = closestWord(name, known)?.toUpperCase();
      return `the environment variable ${name} is not a setting${suggestion ? `; did you mean ${suggestion}?` : ''}`;
    });
}
