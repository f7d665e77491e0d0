import { childrenOf, type Field, type Node, type Place } from '../schema/field.js';
import { unlessAddon } from '../util/advice.js';

/** Makes a section refuse a password that YAML reads as empty, or that is written as a `!secret` reference. */
export function withPasswordChecks<F extends Field<unknown>>(field: F): F {
  return {
    ...field,
    read(node: Node, place: Place) {
      const entries = childrenOf(node);
      const password = entries.get('password');
      const needsPassword = entries.get('username')?.type !== 'empty' && entries.get('password_file')?.type !== 'text';
      if (password?.type === 'empty' && password.emptiedBy && needsPassword) {
        const problem = `starts with ${password.emptiedBy}, which makes YAML read it as empty; put it in quotes`;
        return place.within('password').fail(password, problem);
      }
      if (password?.type === 'text' && /^!secret(\.yaml)? +\S+$/.test(password.text))
        place.within('password').fail(password, secretTagProblem(place.within('password').key));
      return field.read(node, place);
    },
  };
}

/** The error for `!secret`, which users know from Home Assistant and Zigbee2MQTT. */
export function secretTagProblem(key: string): string {
  const variable = `HWMON2MQTT_${key.replaceAll('.', '_').toUpperCase()}`;
  const others = /^(devices|alerts)\./.test(key) ? '' : unlessAddon(`, or set it in the environment as ${variable}`);
  const advice = /^(mqtt|devices\.[^.]+)\.password$/.test(key)
    ? 'put the password in a file and name that in password_file'
    : 'write it here';
  return `!secret is not supported; ${advice}${others}`;
}
