import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { freePort, hwmon2mqtt, scratchFolder } from '../support/program.js';

/** The files of drivers and transports that a run of the built program loads, by V8's own list. */
async function loadedBy(config) {
  const folder = join(scratchFolder(), 'scripts');
  mkdirSync(folder);
  await hwmon2mqtt(['read'], config, { env: { NODE_V8_COVERAGE: folder } }).exited;
  const scripts = readdirSync(folder).flatMap((file) => JSON.parse(readFileSync(join(folder, file), 'utf8')).result);
  return [...new Set(scripts.flatMap(({ url }) => url.match(/(?<=\/dist\/)(?:drivers|transport)\/.*(?=\.js$)/) ?? []))];
}

const machinePower = /\/(rapl|nut|ipmi|nvidia|redfish)\//;

test('of a driver that is not in use, only its name, keys and product ids are loaded', async () => {
  const loaded = await loadedBy({ discover: ['usb', 'rapl', 'nvidia', 'rpi'] });
  expect(loaded.filter((file) => machinePower.test(file) && !file.endsWith('/options')).sort()).toEqual(
    ['ipmi', 'nut', 'nvidia', 'rapl', 'redfish'].map((name) => `drivers/${name}/index`),
  );
  expect(loaded.filter((file) => /\/(scan|session|codec|open|vcio\/system)$/.test(file))).toEqual([]);
});

test('a listed driver is loaded, and no other with it', async () => {
  const loaded = await loadedBy({
    discover: [],
    devices: { ups: { driver: 'nut', server: `127.0.0.1:${await freePort()}` } },
  });
  expect(loaded.filter((file) => /\/(session|open)$/.test(file))).toEqual(['drivers/nut/session']);
});
