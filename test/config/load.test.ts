import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { loadConfig } from '../../src/config/load.js';
import { scratchFolder } from '../support/program.js';
import { faults, parse } from './support.js';

function load(bytes) {
  const file = join(scratchFolder(), 'c.yaml');
  writeFileSync(file, bytes);
  return loadConfig(file, {});
}

test('no config is a working config', () => {
  expect(loadConfig(undefined, { HOME: '/home/me' })).toMatchObject({
    host: expect.stringMatching(/^[a-z0-9_-]+$/),
    interval: 5000,
    republish: 60_000,
    state_dir: '/home/me/.local/state/hwmon2mqtt',
    discover: ['usb', 'hwmon', 'rapl', 'nvidia', 'rpi'],
    mqtt: { base_topic: 'hwmon2mqtt' },
    broker: { listen: { host: '127.0.0.1', port: 1883 } },
    homeassistant: { enabled: true, prefix: 'homeassistant' },
  });
  expect(parse('', { STATE_DIRECTORY: '/var/lib/h' }).state_dir).toBe('/var/lib/h');
});

test('every fault is listed with its file, line, key and what was expected', () => {
  const text = `intervall: 5s
republish: soon
mqtt:
  url: http://broker:8123
devices:
  psu:
    driver: zdpms
    allow: [rail_mod]
    settings: { rail_mode: triple }
    exclude: [temp/*]
  status:
    driver: zdmps
    interval: 10ms
alerts:
  hot: { match: psu/temperature/* }`;
  expect(faults(text)).toEqual([
    'c.yaml:1: intervall: unknown key; did you mean "interval"?',
    expect.stringMatching(/^c.yaml:2: republish: expected a time .*found "soon"$/),
    expect.stringMatching(/^c.yaml:4: mqtt.url: expected a URL such as mqtt:/),
    'c.yaml:8: devices.psu.allow: the device has no setting "rail_mod"; did you mean "rail_mode"?',
    'c.yaml:9: devices.psu.settings.rail_mode: rail_mode must be one of single, dual, not "triple"',
    expect.stringMatching(/^c.yaml:10: devices.psu.exclude: there is no kind "temp"/),
    expect.stringMatching(/^c.yaml:11: devices.status: .*choose another id/),
    expect.stringMatching(/^c.yaml:12: devices.status.driver: .*did you mean "zdpms"/),
    expect.stringMatching(/^c.yaml:13: devices.status.interval: expected a time from 100ms/),
    'c.yaml:15: alerts.hot: needs above, below, is or missing',
  ]);
});

describe('a file as people save it', () => {
  const clean =
    'host: nas\ninterval: 2\nhomeassistant:\n  enabled: false\ndevices:\n  psu:\n    driver: zdpms\n    name: Büro\n';
  const utf16 = (text) => Buffer.from(text, 'utf16le');
  const json = {
    host: 'nas',
    interval: 2,
    homeassistant: { enabled: false },
    devices: { psu: { driver: 'zdpms', name: 'Büro' } },
  };

  test.each([
    ['a byte-order mark', `\ufeff${clean}`],
    ['UTF-16', utf16(`\ufeff${clean}`)],
    ['big-endian UTF-16', utf16(`\ufeff${clean}`).swap16()],
    ['UTF-16 without a mark', utf16(clean)],
    ['CRLF', clean.replaceAll('\n', '\r\n')],
    ['CR', clean.replaceAll('\n', '\r')],
    ['No', clean.replace('false', 'No')],
    ['a quoted off', clean.replace('false', '"off"')],
    ['a quoted number', clean.replace('2', '"2"')],
    ['an exponent', clean.replace('2', '0.2E+1')],
    ['empty sections', `---\n${clean}mqtt:\nalerts: {}\nlog: ~\n`],
    ['a code page in a comment', Buffer.concat([Buffer.from('# 60 \xb0C\n', 'latin1'), Buffer.from(clean)])],
    ['JSON with tabs', JSON.stringify(json, null, '\t')],
    ['a merged anchor', clean.replace('    driver: zdpms', '    <<: &common { driver: zdpms }')],
  ])('with %s reads the same', (_, bytes) => {
    expect(load(bytes)).toEqual(parse(clean));
    expect(load(bytes)).toMatchObject({ interval: 2000, homeassistant: { enabled: false } });
  });

  test.each([
    [Buffer.from(clean, 'latin1'), /:8: devices.psu.name: is not UTF-8/],
    ['log:\n\tlevel: info', /:2: this line is indented with a tab/],
    ['log:\n\u00a0\u00a0level: info', /non-breaking space/],
    [`\`\`\`yaml\n${clean}\`\`\`\n`, /:1: this line is a Markdown fence/],
    ['// mine\n{ "host": "nas" }', /:1: this line is a comment/],
    ['host:\u00a0nas\ninterval: 2', /:1: this line has a non-breaking space/],
    ['host: “nas”', /curly quotes/],
    ['interval: 1,5', /expected a time/],
    ['host: a\nhost: b', /:2: host: is given twice, first on line 1/],
    ['alerts:\n  hot:\n    match: */temperature/*', /:3: alerts.hot.match: starts with \*; put the value in quotes/],
    ['broker: { listen: "0.0.0.0:1883" }', /off loopback it needs broker.username/],
    ['mqtt: { url: "mqtt://b", ca_file: c.yaml }', /certificates need an mqtts/],
    ['mqtt: { username: a, password_file: none }', /cannot read .*none \(ENOENT\)/],
    ['mqtt: { base_topic: "a/#" }', /without \+, #/],
  ])('is refused with its cause (%#)', (bytes, message) => expect(() => load(bytes)).toThrow(message));
});

test.each([
  ['size', '#'.repeat(2 ** 20 + 1), /larger than the limit of 1 MiB/],
  ['brackets', `a: ${'['.repeat(500_000)}`, /nested more than 16 deep/],
  ['dashes', '- '.repeat(100_000), /nested more than 16 deep/],
  ['a loop of aliases', 'a: &a [*a]', /nested more than 16 deep/],
  [
    'aliases that multiply',
    `a0: &a0 [x]\n${[1, 2, 3, 4, 5].map((n) => `a${n}: &a${n} [${`*a${n - 1},`.repeat(30)}]`).join('\n')}`,
    /more than 100000 values/,
  ],
  [
    'devices',
    `devices:\n${Array.from({ length: 4097 }, (_, n) => `  d${n}: { driver: zdpms }`).join('\n')}`,
    /the limit is 4096/,
  ],
])('a config past the limit on %s is refused', (_, text, message) => expect(() => load(text)).toThrow(message));

describe('properties', () => {
  test('a time means the same in every unit, in the file and in the environment', () => {
    fc.assert(
      fc.property(fc.integer({ min: 100, max: 3_600_000 }), (ms) => {
        for (const text of [`${ms}ms`, `${ms / 1000}`, `${ms / 1000} S`]) {
          expect([parse(`interval: ${text}`).interval, parse('', { HWMON2MQTT_INTERVAL: text }).interval]).toEqual([
            ms,
            ms,
          ]);
        }
      }),
      { seed: 6, numRuns: 100 },
    );
  });

  test('any text is a config or a ConfigError', () => {
    const words = [
      'mqtt',
      'url',
      'devices',
      'alerts',
      'driver',
      'zdpms',
      'pmbus',
      'hwmon',
      'allow',
      'settings',
      '__proto__',
      '<<',
    ];
    const marks = [
      ': ',
      ':\n  ',
      '\n',
      '\n    ',
      '- ',
      '[',
      ']',
      '{',
      '}',
      ', ',
      '*',
      '&a ',
      '*a',
      '"',
      '? ',
      '!',
      '|',
      '1',
      '~',
    ];
    const text = fc.array(
      fc.oneof(fc.constantFrom(...words, ...marks), fc.constantFrom(...marks), fc.string({ maxLength: 3 })),
      { maxLength: 30 },
    );
    fc.assert(
      fc.property(text, (parts) => {
        for (const line of faults(parts.join(''))) expect(line).toMatch(/^c\.yaml:\d+: \S/);
      }),
      { seed: 7, numRuns: 3000 },
    );
  });

  test('any value under any key is accepted or refused with that key', () => {
    const places = [
      'host',
      'interval',
      'discover',
      'mqtt',
      'mqtt.url',
      'broker.listen',
      'http.hosts',
      'devices',
      'alerts.a.above',
    ];
    const inListing = [
      'timeout',
      'include',
      'channels',
      'allow',
      'settings',
      'settings.rail_mode',
      'energy',
      'min_duty',
    ];
    const key = fc.constantFrom(...places, ...inListing.map((name) => `devices.psu.${name}`));
    fc.assert(
      fc.property(key, fc.jsonValue({ maxDepth: 2 }), (path, value) => {
        const config = path.split('.').reduceRight(
          (inner, name) => ({
            ...(name !== 'psu' && path.includes(`psu.${name}`) && { driver: 'zdpms' }),
            [name]: inner,
          }),
          value,
        );
        for (const line of faults(JSON.stringify(config))) expect(line).toContain(`: ${path.split('.')[0]}`);
      }),
      { seed: 8, numRuns: 2000 },
    );
  });
});
