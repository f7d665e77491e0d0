import { variableFor } from './environment.js';
import { ConfigError, loadConfig, parseConfig, readConfigFile } from './load.js';
import type { Config } from './schema.js';

const salvagedKeys = ['state_dir', 'sysfs_root'];

function textOf(file: string | undefined): string {
  try {
    return file ? readConfigFile(file) : '';
  } catch {
    return '';
  }
}

/** A key's value, from YAML or JSON that may not even parse. */
function valueIn(text: string, key: string): string | undefined {
  const value = String.raw`(?:"(.*?)"|'(.*?)'|([^\s,}][^,}\n]*))`;
  const pattern = new RegExp(String.raw`(?:^|[{,])[ \t]*["']?${key}["']?[ \t]*:[ \t]*${value}`, 'm');
  const [, double, single, plain] = pattern.exec(text.replace(/(^|\s)#.*/g, '$1')) ?? [];
  return double ?? single ?? plain?.trim();
}

/**
 * Loads the config for `restore`. If it has errors, only `state_dir` and `sysfs_root` are taken from it, so that a typo
 * cannot keep a fan from being restored. hwmon chips are still discovered, to check for critical temperatures.
 */
export function salvageConfig(file: string | undefined, env: NodeJS.ProcessEnv): { config: Config; faults?: string } {
  try {
    return { config: loadConfig(file, env) };
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    const text = textOf(file);
    const kept = { ...Object.fromEntries(salvagedKeys.map((key) => [key, valueIn(text, key)])), discover: ['hwmon'] };
    const isKept = ([name]: [string, unknown]): boolean =>
      !name.startsWith(variableFor('')) || salvagedKeys.map(variableFor).includes(name);
    const variables = Object.fromEntries(Object.entries(env).filter(isKept));
    return { config: parseConfig(JSON.stringify(kept), file ?? 'config', variables), faults: error.message };
  }
}
