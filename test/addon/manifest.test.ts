// The add-on's manifest against the Supervisor's rules.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { plainKeys, variableFor } from '../../src/config/environment.js';
import { repository } from '../support/program.js';

const read = (file) => parse(readFileSync(join(repository, file), 'utf8'));
const manifest = read('config.yaml');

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
  for (const device of manifest.devices) expect(device).toMatch(/^\/dev\/(hidraw|i2c-)\d+$/);
  expect(read('repository.yaml')).toEqual({ name: 'hwmon2mqtt' });
});

test('requires no option, and each is a key of the config', () => {
  for (const [name, type] of Object.entries(manifest.schema)) {
    expect(type).toMatch(/^(str|password|match\(.+\)|list\(.+\))\?$/);
    expect(plainKeys.map(variableFor)).toContain(variableFor(name));
  }
});

test('is the only file that the Supervisor would take for an add-on or its build settings', () => {
  const files = execFileSync('git', ['ls-files', '-co', '--exclude-standard'], { cwd: repository, encoding: 'utf8' });
  expect(files.match(/^(.*\/)?(config|build)\.(ya?ml|json)$/gm)).toEqual(['config.yaml']);
});
