// What the install scripts refuse before they change anything. The guests test the rest.
import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { repository, scratchFolder } from '../support/program.js';

/** The script is told that it is not root, so it can never go on to change this machine. */
function runUnprivileged(script, ...args) {
  const tools = scratchFolder();
  writeFileSync(join(tools, 'id'), '#!/bin/sh\necho 1000\n', { mode: 0o755 });
  return spawnSync('sh', [script, ...args], { env: { PATH: `${tools}:${process.env.PATH}` }, encoding: 'utf8' });
}

test.each([
  ['--help', /Usage: /],
  ['192.168.1.5', /Usage: /],
  ['http://homeassistant:8123', /Usage: /],
  ['mqtt://localhost:1883', /host.docker.internal/],
  ['mqtt://[::1]', /host.docker.internal/],
  ['mqtts://broker', /run this as root/],
])("the container's prepare.sh answers %s with %s", (url, stderr) => {
  expect(runUnprivileged(join(repository, 'packaging/container/prepare.sh'), url).stderr).toMatch(stderr);
});

test('a tarball that the service could not see is refused before it replaces the command', () => {
  const folder = scratchFolder();
  mkdirSync(join(folder, 'bin'));
  writeFileSync(join(folder, 'bin/hwmon2mqtt'), '', { mode: 0o755 });
  const script = join(folder, 'config/install-service.sh');
  cpSync(join(repository, 'config/install-service.sh'), script);
  expect(runUnprivileged(script)).toMatchObject({ status: 1, stderr: expect.stringContaining('unpack it in /opt') });
});

test('the unit loads hid first, since systemd drops a kind of device that has no number yet', () => {
  const unit = readFileSync(join(repository, 'config/hwmon2mqtt.service'), 'utf8');
  for (const key of ['Wants', 'After']) expect(unit).toMatch(new RegExp(`^${key}=.*modprobe@hid\\.service`, 'm'));
});
