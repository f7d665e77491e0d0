import { expect, test } from 'vitest';
import { hwmon2mqtt } from '../support/program.js';
import { faults, parse } from './support.js';

test.each([
  ['devices: { ups: { driver: nut, rating: 1.500 } }', /^devices.ups.rating: 1.500 is read as 1.5; if you mean 1500,/],
  ['devices: { a: { driver: hwmon, chip: a, min_rpm: 1.200 rpm } }', /^devices.a.min_rpm: 1.200 is read as 1.2;/],
  ['interval: 5000', /^interval: a bare number is seconds, so 5000 is about 83 minutes; write 5000ms if/],
  ['interval: 500', /^interval: .* write 500ms if/],
  ['republish: 60000', /^republish: .* write 60000ms if/],
  ['alerts: { hot: { match: a/temperature/b, above: 1, for: 3000 } }', /^alerts.hot.for: .* write 3000ms if/],
  ['mqtt: { url: mqtt://a }\nbroker: { username: me, password: secret }', /^broker: is ignored, since .* mqtt.url;/],
])('%j is accepted with a warning', (text, warning) => {
  expect(parse(text).warnings).toEqual([expect.stringMatching(warning)]);
});

test('a doubted value is used as it was written', () => {
  const { interval, devices } = parse('interval: 5000\ndevices: { ups: { driver: nut, rating: 1.500 } }');
  expect([interval, devices.get('ups').options.rating]).toEqual([5_000_000, 1.5]);
});

test('broker is also doubted beside a url from the environment', () => {
  expect(parse('broker: { listen: 1884 }', { HWMON2MQTT_MQTT_URL: 'mqtt://a' }).warnings).toHaveLength(1);
});

test.each([
  '',
  'interval: 5000s',
  'interval: 5000ms',
  'interval: 30\nrepublish: 3600',
  'interval: 600',
  'devices: { ups: { driver: nut, rating: 1500 } }',
  'devices: { ups: { driver: nut, rating: 865.5 } }',
  'mqtt: { url: mqtt://a }\nbroker:',
  'broker: { listen: 1884 }',
])('%j draws no warning', (text) => {
  expect(parse(text).warnings).toEqual([]);
});

test.each([
  [
    'mqtt:\n  url: mqtt://a\n  port: 1883',
    /:3: mqtt.port: unknown key; the port is part of url, as in mqtt:\/\/broker:1883$/,
  ],
  ['ups:\n  server: nas', /:1: ups: unknown key; .* under devices, as in "devices: { ups: { driver: nut } }"$/],
  ['desk:\n  driver: corsair', /:1: desk: unknown key; a device is listed under devices/],
  ['alerts:\n  - match: a/temperature/b\n    above: 70', /:1: alerts: takes keys and values, not a list; in place of/],
  [
    'host: a\nalerts:\n  # Heat\n  - hot\n      match: a/b/c\n      above: 70',
    /:2: this line starts alerts, .* not a list/,
  ],
  ['alerts:\n  - name: hot\n      match: a/b/c\n      above: 70', /:1: this line starts alerts, .* not a list/],
  ['devices:\n- driver: nut\n', /:1: devices: takes keys and values, not a list/],
  [
    'devices:\n  a: { driver: hwmon, chip: nct6798, fans: { pwm1: { curves: [[40, 30], [80, 100]] } } }',
    /:2: devices.a.fans.pwm1.curves: takes the channels to follow .* "coretemp_0\/temperature\/\*: \[\[40, 30\]/,
  ],
])('%j is refused with its cause', (text, fault) => {
  expect(faults(text)).toEqual([expect.stringMatching(fault)]);
});

test('the bridge logs a slip and runs, and check shows it and passes', async () => {
  const bridge = hwmon2mqtt([], { interval: 5000 });
  await bridge.prints(/"warn".*config: interval: a bare number is seconds[^]*embedded broker listens/);
  const { status, stdout } = await hwmon2mqtt(['check'], { interval: 5000 }).exited;
  expect([status, stdout]).toEqual([0, expect.stringMatching(/^warn +config: interval: a bare number is seconds/m)]);
});

test.each([
  ['alerts:\n  hot:\n    match: */temperature/*\n    above: 5', 'alerts.hot.match: starts with *'],
  ['alerts:\n  hot:\n    match: a/temperature/b\n    above: *5', 'alerts.hot.above: starts with *'],
  ['devices:\n  a: *b', 'devices.a: starts with *'],
  ['devices:\n  a: { driver: hwmon, chip: x, allow: [*x] }', 'devices.a.allow: starts with *'],
  ['devices:\n  a: { driver: hwmon, chip: “x” }', 'devices.a.chip: has curly quotes'],
  ['mqtt:\n  username: !a\n  password: b', 'mqtt.username: starts with !'],
])('a value that cannot be read is not also said to be missing, and hides no other fault: %j', (text, fault) => {
  expect(faults(`${text}\ninterval: soon`)).toEqual([
    expect.stringContaining(fault),
    expect.stringContaining('interval: expected a time'),
  ]);
});
