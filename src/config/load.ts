import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { homedir, hostname } from 'node:os';
import { dirname, join } from 'node:path';
import { resourceLimits } from '../model/resource-limits.js';
import { childrenOf, environmentLine, Place, type Fault } from '../schema/field.js';
import { advice } from '../util/advice.js';
import { codeOf } from '../util/errors.js';
import { printable, slug } from '../util/text.js';
import { decodeTextFile } from './decode.js';
import { plainKeys, variableFor, withEnvironment, withOverrides, type Overrides } from './environment.js';
import { parseConfigText } from './parse-yaml.js';
import { configSchema, type Config } from './schema.js';

/** Its message lists every fault, one to a line. */
export class ConfigError extends Error {}

const maxFaultsShown = 200;

function formatFault({ line, key, problem }: Fault, file: string): string {
  if (line !== environmentLine) return `${file}:${line}: ${key ? `${key}: ` : ''}${problem}`;
  const usual = `environment: ${plainKeys.includes(key) ? variableFor(key) : key}`;
  return `${advice({ usual, addon: `the add-on's options: ${key}` })}: ${problem}`;
}

/** Reads no further than the limit, since the path may be a pipe or a device. */
export function readConfigFile(file: string): string {
  const buffer = Buffer.allocUnsafe(resourceLimits.configBytes + 1);
  let length = 0;
  try {
    const descriptor = openSync(file, 'r');
    try {
      for (let count; (count = readSync(descriptor, buffer, length, buffer.length - length, null));) length += count;
    } finally {
      closeSync(descriptor);
    }
  } catch (error) {
    throw new ConfigError(`${file}: cannot be read (${codeOf(error)}); check the path and its permissions`);
  }
  if (length > resourceLimits.configBytes) throw new ConfigError(`${file}: is larger than the limit of 1 MiB`);
  return decodeTextFile(buffer.subarray(0, length));
}

function defaultStateFolder(env: NodeJS.ProcessEnv): string {
  const fromSystemd = env.STATE_DIRECTORY?.split(':')[0];
  return fromSystemd || join(env.XDG_STATE_HOME || join(env.HOME || homedir(), '.local/state'), 'hwmon2mqtt');
}

/** `a.b` gives `a` and `a.b`. */
const keysDownTo = (key: string): string[] => key.split('.').map((_, at, parts) => parts.slice(0, at + 1).join('.'));

/** A value that YAML could not read is empty to the schema, so the schema's faults in and around it are left out. */
function mergeFaults(ofYaml: readonly Fault[], ofSchema: readonly Fault[]): Fault[] {
  const unread = new Set(ofYaml.map(({ key }) => key));
  const around = new Set([...unread].flatMap(keysDownTo));
  const isReal = ({ key }: Fault): boolean => !around.has(key) && !keysDownTo(key).some((outer) => unread.has(outer));
  return [...ofYaml, ...ofSchema.filter(isReal)].sort((a, b) => a.line - b.line);
}

/** Parses `source`, which is the text of `file`, and applies the environment. Throws `ConfigError`. */
export function parseConfig(source: string, file: string, env: NodeJS.ProcessEnv, overrides: Overrides = {}): Config {
  const place = new Place([], dirname(file));
  const written = parseConfigText(source, place);
  const yamlFaults = place.faults.splice(0);
  const tree = written && withOverrides(withEnvironment(written, env), overrides);
  const values = tree && configSchema.read(tree, place);
  const faults = mergeFaults(yamlFaults, place.faults);
  if (!values || faults.length > 0) {
    const lines = faults.map((fault) => printable(formatFault(fault, file)));
    const more = lines.splice(maxFaultsShown).length;
    throw new ConfigError([...lines, ...(more ? [`and ${more} more`] : [])].join('\n'));
  }
  if (values.mqtt.url && childrenOf(childrenOf(tree).get('broker')).size > 0) {
    const advice = "remove one of the two. The login for mqtt.url's broker is mqtt.username and mqtt.password";
    place.within('broker').warn(`is ignored, since the embedded broker does not run beside mqtt.url; ${advice}`);
  }
  return {
    ...values,
    warnings: place.warnings.map(printable),
    host: values.host ?? (slug(hostname().split('.')[0] ?? '') || 'localhost'),
    state_dir: values.state_dir ?? defaultStateFolder(env),
  };
}

export function loadConfig(file: string | undefined, env: NodeJS.ProcessEnv, overrides?: Overrides): Config {
  return parseConfig(file ? readConfigFile(file) : '', file ?? 'config', env, overrides);
}

/** Like `loadConfig`, but refuses a pipe or a file that is being saved. Both would read as an empty config. */
export function reloadConfig(file: string | undefined, env: NodeJS.ProcessEnv, overrides?: Overrides): Config {
  const stats = file ? statSync(file, { throwIfNoEntry: false }) : undefined;
  if (stats?.isFile() === false) throw new ConfigError(`${file}: is not a plain file, so it cannot be read again`);
  if (stats?.size === 0) throw new ConfigError(`${file}: is empty; to run on the defaults, restart the bridge`);
  return loadConfig(file, env, overrides);
}
