import { ConfigError, parseConfig } from '../../src/config/load.js';

export const parse = (text, env = {}) => parseConfig(text, 'c.yaml', env);

/** The lines of the config's error, or none if it is valid. */
export function faults(text, env) {
  try {
    parse(text, env);
  } catch (error) {
    if (error instanceof ConfigError) return error.message.split('\n');
    throw error;
  }
  return [];
}
