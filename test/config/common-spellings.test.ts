import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { builtProgram, launch, scratchFolder } from '../support/program.js';
import { parse } from './support.js';

const rule = (keys) => `alerts:\n  a: { ${keys} }`;
const board = (keys) => `devices:\n  board:\n    driver: hwmon\n    chip: nct6798\n    ${keys}`;

test.each([
  ['host: NAS', 'host: nas'],
  ['mqtt: { url: broker.lan }', 'mqtt: { url: "mqtt://broker.lan" }'],
  ['mqtt: { url: "192.168.1.5:1884" }', 'mqtt: { url: "mqtt://192.168.1.5:1884" }'],
  ['mqtt: { url: "broker:8883" }', 'mqtt: { url: "mqtts://broker:8883" }'],
  ['mqtt: { url: "tcp://broker" }', 'mqtt: { url: "mqtt://broker" }'],
  ['interval: 5 minutes', 'interval: 300'],
  ['interval: 1 Hour', 'interval: 3600'],
  ['republish: 30 sec', 'republish: 30'],
  [
    rule('match: PSU/Temperature/*, above: 60°C, hysteresis: 2 C'),
    rule('match: psu/temperature/*, above: 60, hysteresis: 2'),
  ],
  [rule('match: ups/charge/*, below: 80 %'), rule('match: ups/charge/*, below: 80')],
  [rule('match: ups/flag/mains, is: off'), rule('match: ups/flag/mains, is: "OFF"')],
  [board('min_duty: 30%'), board('min_duty: 30')],
  [board('channels: { voltage/*: { deadband: 0.1 V } }'), board('channels: { voltage/*: { deadband: 0.1 } }')],
  [
    board('fans: { pwm2: { hysteresis: 3°, curves: { cpu/temperature/*: [[40 °C, 30 %]] } } }'),
    board('fans: { pwm2: { hysteresis: 3, curves: { cpu/temperature/*: [[40, 30]] } } }'),
  ],
  ['mqtt:\n  username: me\n  password: # none yet', 'mqtt: { username: me }'],
  ['mqtt:\n  username: #me\n  password: #secret', ''],
])('%j is accepted', (typed, strict) => {
  const [got, wanted] = [parse(typed), parse(strict)];
  expect(got).toEqual(wanted);
  expect(got.mqtt.url?.join()).toBe(wanted.mqtt.url?.join());
});

test.each([
  ['mqtt:\n  server: mqtt://b', /:2: mqtt.server: unknown key; did you mean "url"/],
  ['mqtt:\n  user: me\n  password: x', /^c.yaml:2: mqtt.user: unknown key; did you mean "username"\?$/],
  ['mqtt:\n  username: me\n  password: !secret mqtt', /:3: mqtt.password: !secret is not supported; .*password_file/],
  ["mqtt:\n  username: me\n  password: '!secret mqtt'", /:3: mqtt.password: !secret is not supported; .*password_file/],
  ['mqtt:\n  username: !secret name', /:2: .*in the environment as HWMON2MQTT_MQTT_USERNAME/],
  ['mqtt:\n  username: me\n  password: #x', /:3: mqtt.password: starts with #.*put it in quotes/],
  ['mqtt:\n  password: #x\n  username: me\n', /:2: mqtt.password: starts with #/],
  ['broker:\n  username: me\n  password: &x', /:3: broker.password: starts with &/],
  ['mqtt:\n  url: mqtt://b\n\tusername: me', /^c.yaml:3: this line is indented with a tab; use spaces$/],
  ['devices:\n  psu:\n    driver: zdpms\n  \tname: Desk', /^c.yaml:4: this line is indented with a tab; use spaces$/],
  ['host: nas\n\tinterval: 5', /^c.yaml:2: this line is indented with a tab; use spaces$/],
  ['{\n\t"host": "nas"\n\t"interval": 5\n}', /^(?![^]*tab)/],
  [rule('match: psu/temperature/*, above: 140°F'), /expected a number in °C, found "140°F"/],
  [rule('match: psu/voltage/*, above: 500 mV'), /expected a number in V/],
  [rule('match: gpu/frequency/*, above: 5 Hz'), /expected a number in MHz/],
  [rule('match: psu/temperature/*, is: ON'), /is takes alarms and flags/],
  [rule('match: psu/*/*, is: ON, above: 3'), /make two rules/],
  ['mqtt: { url: 1883 }', /expected a URL/],
  ['devices:\n  psu: { driver: zdpms }\n  PSU: { driver: zdpms }', /is given twice/],
])('%j is refused with advice', (text, message) => expect(() => parse(text)).toThrow(message));

test('a password from the environment replaces one that YAML reads as empty', () => {
  const { mqtt } = parse('mqtt:\n  username: me\n  password: #x', { HWMON2MQTT_MQTT_PASSWORD: 'y' });
  expect(mqtt.password).toBe('y');
});

test.each([
  ['mqtt:\n  server: mqtt://b\n  user: me', /:2: .*did you mean "url".*\n.*:3: .*did you mean "username"/],
  ['mqtt:\n  username: me\n  password: !secret mqtt', /:3: .*password_file/],
  ['mqtt:\n  username: me\n  password: #x', /:3: mqtt.password: starts with #/],
  ['host: nas\n\tinterval: 5', /:2: this line is indented with a tab/],
])('the program refuses %j with status 2', async (text, message) => {
  const sysfs = scratchFolder();
  const file = join(sysfs, 'c.yaml');
  writeFileSync(file, text);
  const env = { HWMON2MQTT_SYSFS_ROOT: sysfs };
  const read = launch(process.execPath, [builtProgram, 'read', '--config', file], { env });
  expect(await read.exited).toMatchObject({ status: 2, stderr: expect.stringMatching(message) });
});
