import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { parseConfig } from '../../../../src/config/load.js';
import { brokerNodes, explainBrokerError } from '../../../../src/outputs/mqtt/wire/dial.js';

/** The error of Node's `dns.lookup`. */
const lookupError = (code, hostname) =>
  Object.assign(new Error(`getaddrinfo ${code} ${hostname}`), { code, syscall: 'getaddrinfo', hostname });

test('a failed look-up mentions mDNS only for a .local name', () => {
  expect(explainBrokerError(lookupError('ENOTFOUND', 'homeassistant.local'))).toContain('mDNS');
  expect(explainBrokerError(lookupError('EAI_AGAIN', 'ha.local.example'))).not.toContain('mDNS');
});

const nodesOf = (text, env = {}) => brokerNodes(parseConfig(text, 'c.yaml', env)).map(({ displayUrl }) => displayUrl);

test.each([
  ['mqtt: { url: [mqtt://a, b] }', {}],
  ['mqtt: { url: "mqtt://a/,mqtt://b" }', {}],
  ['', { HWMON2MQTT_MQTT_URL: 'mqtt://user:pass,word@a, tcp://b' }],
])('%s %j names two nodes', (text, env) => {
  expect(nodesOf(text, env).sort()).toEqual(['mqtt://a:1883', 'mqtt://b:1883']);
});

test.each([
  ['[]', /expected a URL .* or a list of them/],
  ['[mqtt://a, http://b]', /expected a URL/],
  ['"mqtt://a,b"', /expected a URL/],
  ['[mqtt://user:word@a, "mqtt://:word@b"]', /a password needs a username/],
  [`[mqtts://a, mqtt://b], ca_file: ${fileURLToPath(import.meta.url)}`, /certificates need an mqtts/],
])('the url %s is refused', (url, message) => {
  expect(() => nodesOf(`mqtt: { url: ${url} }`)).toThrow(message);
});

test('hosts spread evenly over the six orders of three nodes', () => {
  const counts = {};
  for (let at = 0; at < 600; at++) {
    const order = nodesOf(`{ host: host${at}, mqtt: { url: [a, b, c] } }`).join();
    counts[order] = (counts[order] ?? 0) + 1;
  }
  expect(Object.values(counts).map((count) => Math.abs(count - 100) < 30)).toEqual(Array(6).fill(true));
});
