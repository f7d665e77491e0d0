import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { applyEdits } from '../../../../src/cli/commands/setup/edit-yaml.js';

const url = { key: 'mqtt.url', value: 'mqtt://b' };

test.each([
  ['an empty file', '', '\n\nmqtt:\n  url: mqtt://b\n'],
  ['only comments', '# mine', '# mine\n\nmqtt:\n  url: mqtt://b\n'],
  ['an empty section', 'mqtt: # here\n  # url: x\nhost: a\n', 'mqtt: # here\n  url: mqtt://b\n  # url: x\nhost: a\n'],
  [
    'a wide indent',
    'mqtt:\n    username: a # me\n\n# end\n',
    'mqtt:\n    username: a # me\n    url: mqtt://b\n\n# end\n',
  ],
  ['a value', 'mqtt:\n  url:   "mqtt://a"   # old\n', 'mqtt:\n  url:   mqtt://b   # old\n'],
  ['no value', 'mqtt:\n  url: # soon\n  username: a\n', 'mqtt:\n  url: mqtt://b # soon\n  username: a\n'],
  ['a null section', 'mqtt: ~\n', 'mqtt: {"url":"mqtt://b"}\n'],
  ['braces', 'mqtt: { username: a }\n', 'mqtt: {"url":"mqtt://b", username: a }\n'],
  ['JSON', '{"host": "a"}\n', '{"mqtt":{"url":"mqtt://b"},"host": "a"}\n'],
])('a key is set in %s, and all else stays', (_name, before, after) => {
  expect(applyEdits(before, [url])).toBe(after);
});

test.each([
  ['mqtt:\n  url: x\n  username: a\n', 'mqtt:\n  username: a\n'],
  ['mqtt:\n  url: x # why\nhost: a\n', 'mqtt:\n  # why\nhost: a\n'],
  ['{"mqtt": {"url": "x"}}\n', '{"mqtt": {"url": null}}\n'],
  ['host: a\n', 'host: a\n'],
])('a key is removed from %j, but not its comment', (before, after) => {
  expect(applyEdits(before, [{ key: 'mqtt.url' }])).toBe(after);
});

test('a device is added behind the last, with its numbers spelt as they were', () => {
  const before = 'devices:\n  shelf:\n    address: 0x58\n\n# Rules\nalerts:\n';
  const after = applyEdits(before, [{ key: 'devices.bmc.driver', value: 'ipmi' }]);
  expect(after).toBe('devices:\n  shelf:\n    address: 0x58\n  bmc:\n    driver: ipmi\n\n# Rules\nalerts:\n');
});

test('an edit that would reach another key through an alias is refused', () => {
  const text = 'mqtt:\n  username: &me nas\nhost: *me\n';
  expect(() => applyEdits(text, [{ key: 'mqtt.username', value: 'b' }])).toThrow(/change it by hand/);
});

test('any username stays one value, in each kind of file', () => {
  const files = fc.constantFrom('', 'mqtt:\n', 'mqtt:\n  username: a\n', 'mqtt: { username: a }', '{}');
  const property = fc.property(files, fc.string({ minLength: 1 }), (text, value) => {
    expect(parse(applyEdits(text, [{ key: 'mqtt.username', value }]))).toEqual({ mqtt: { username: value } });
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});
