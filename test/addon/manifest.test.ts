// The add-on's manifest against the Supervisor's rules.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { addonOptions, overridesOf } from '../../src/addon/options.js';
import { parseConfig } from '../../src/config/load.js';
import { repository } from '../support/program.js';

const read = (file) => parse(readFileSync(join(repository, file), 'utf8'));
const manifest = read('config.yaml');
const documentation = readFileSync(join(repository, 'DOCS.md'), 'utf8');

// The Supervisor silently drops a key that it does not know. These are from its apps/validate.py,
// without those that would give more access.
const allowedKeys = `name version slug description url arch startup boot init services timeout ingress ingress_port
  panel_icon panel_title panel_admin watchdog map options schema usb devices backup homeassistant`.split(/\s+/);

test('has only keys that the Supervisor knows, and the values that the entry point counts on', () => {
  expect(allowedKeys).toEqual(expect.arrayContaining(Object.keys(manifest)));
  expect(manifest).toMatchObject({
    version: read('package.json').version,
    slug: 'hwmon2mqtt',
    description: expect.stringContaining('hwmon fans'),
    arch: ['amd64', 'aarch64'],
    services: ['mqtt:need'],
    map: ['app_config'],
    ingress: true,
    ingress_port: 9337,
    watchdog: 'tcp://[HOST]:9337',
  });
  expect(manifest.devices.filter((device) => !/^\/dev\/(hidraw|i2c-)\d+$/.test(device))).toEqual(['/dev/vcio_gencmd']);
  expect(read('repository.yaml')).toEqual({ name: 'hwmon2mqtt' });
});

test('requires no option, and each has a meaning, a label and a line in the documentation', () => {
  const names = Object.keys(manifest.schema);
  const labels = read('translations/en.yaml').configuration;
  expect([Object.keys(addonOptions), Object.keys(labels)]).toEqual([names, names]);
  for (const name of names) {
    // The Supervisor has no optional list, so an empty one is the default.
    if (Array.isArray(manifest.schema[name])) expect(manifest.options[name]).toEqual([]);
    else expect(manifest.schema[name]).toMatch(/^(str|password|(int|match|list)\(.+\))\?$/);
    expect(labels[name]).toEqual({ name: expect.any(String), description: expect.any(String) });
    expect(documentation).toContain(`| ${labels[name].name} `);
  }
});

test('shows the first options with values that change nothing', () => {
  expect(Object.keys(manifest.options)).toEqual(['temperature_limit', 'ups_server', 'servers']);
  expect(overridesOf(manifest.options)).toEqual({});
});

test("adds its options' alert and UPS to those of the file", () => {
  const file = "{ alerts: { low: { match: '*/fan/*', below: 1 } }, devices: { ups: { driver: nut, rating: 600 } } }";
  const options = { temperature_limit: 80, ups_server: 'nas', ups_name: 'rack', log_level: 'warn', interval: '9s' };
  const { alerts, devices, log, interval } = parseConfig(file, 'file', {}, overridesOf(options));
  expect([[...alerts.keys()], log.level, interval]).toEqual([['low', 'temperature_limit'], 'warn', 9000]);
  expect(alerts.get('temperature_limit')).toMatchObject({ match: '*/temperature/*', above: 80, for: 30_000 });
  expect(devices.get('ups').options).toMatchObject({ server: { host: 'nas', port: 3493 }, ups: 'rack', rating: 600 });
});

test('makes a listing of each server, with every key of its form, and refuses a name that is used twice', () => {
  const login = { username: 'ann', password: ' a#b: $c' };
  const fingerprint = Array(32).fill('AB').join(':');
  const rack = { name: 'rack', url: 'bmc', ...login, fingerprint, auth: 'basic', legacy_tls: true };
  expect(Object.keys(rack)).toEqual(Object.keys(manifest.schema.servers[0]));
  const servers = [rack, { name: 'nas', url: 'https://ilo', ...login, fingerprint: '' }];
  const { devices } = parseConfig('', 'file', {}, overridesOf({ servers }));
  expect(devices.get('rack').options).toEqual({ ...rack, name: undefined, url: 'https://bmc' });
  expect(devices.get('nas').options).toEqual({ url: 'https://ilo', ...login, auth: 'session', legacy_tls: false });
  expect(() => overridesOf({ servers: [rack, rack] })).toThrow('two servers are named "rack"');
});

test('has a square icon, and a documentation page with no link that the Supervisor would break', () => {
  const icon = readFileSync(join(repository, 'icon.png'));
  expect([icon.toString('latin1', 1, 4), icon.readUInt32BE(16), icon.readUInt32BE(20)]).toEqual(['PNG', 128, 128]);
  expect(documentation).not.toMatch(/\]\((?!https:)|sudo|npm /);
});

test('is the only file that the Supervisor would take for an add-on or its build settings', () => {
  const files = execFileSync('git', ['ls-files', '-co', '--exclude-standard'], { cwd: repository, encoding: 'utf8' });
  expect(files.match(/^(.*\/)?(config|build)\.(ya?ml|json)$/gm)).toEqual(['config.yaml']);
});
