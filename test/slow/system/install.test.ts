import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { parseConfig } from '../../../src/config/load.js';
import { watch } from '../../support/brokers.js';
import { launch, repository, scratchFolder } from '../../support/program.js';

async function succeed(command, args, options) {
  const { status, stdout, stderr } = await launch(command, args, options).exited;
  expect(status, stdout + stderr).toBe(0);
  return stdout + stderr;
}

async function runsTheDemo(folder) {
  const env = {
    PATH: process.env.PATH,
    HWMON2MQTT_HOST: 'new',
    HWMON2MQTT_BROKER_LISTEN: '0',
    HWMON2MQTT_HTTP_LISTEN: '0',
  };
  const demo = launch(join(folder, 'node_modules/.bin/hwmon2mqtt'), ['--demo'], { env });
  const [, url, page] = await demo.prints(/are on (mqtt:\S+)\. [^]*Look: +(\S+)/);
  expect(await (await watch(url)).until('hwmon2mqtt/new-demo/psu/voltage/5v', '5.008')).toBe('5.008');
  expect(await (await fetch(page)).text()).toContain('app.js');
  expect((await demo.kill('SIGINT')).status).toBe(0);
}

const install = (cwd, source) =>
  succeed('npm', ['install', '--no-audit', '--no-fund', '--prefer-offline', '--prefix', '.', source], { cwd });

test('installed from npm pack, the demo runs, and nothing was compiled', async () => {
  const folder = scratchFolder();
  await succeed('npm', ['pack', '--pack-destination', folder], { cwd: repository });
  await install(folder, `./${readdirSync(folder)[0]}`);
  await runsTheDemo(folder);
  expect(existsSync(join(folder, 'node_modules/hwmon2mqtt/config/install-service.sh'))).toBe(true);
  expect(readdirSync(folder, { recursive: true }).filter((file) => file.endsWith('.o'))).toEqual([]);
});

test('installed from a git URL, the demo runs', async () => {
  const folder = scratchFolder();
  await install(folder, `git+file://${repository}`);
  await runsTheDemo(folder);
});

test('systemd accepts the unit without a remark, and rates its exposure as low', async () => {
  const unit = join(repository, 'config/hwmon2mqtt.service');
  expect(await succeed('systemd-analyze', ['verify', unit])).toBe('');
  await succeed('systemd-analyze', ['security', '--offline=true', '--threshold=25', unit]);
});

test('the compose file is valid with every profile, unprivileged, and gives the bridge a valid config', async () => {
  const folder = scratchFolder();
  mkdirSync(join(folder, 'config'));
  copyFileSync(join(repository, 'docker-compose.yml'), join(folder, 'docker-compose.yml'));
  writeFileSync(join(folder, '.env'), 'HWMON2MQTT_HOST=nas\nMQTT_PASSWORD=secret\n');
  const profiles = ['demo', 'homeassistant', 'nodered'].flatMap((name) => ['--profile', name]);
  const { services } = parse(await succeed('docker-compose', [...profiles, 'config'], { cwd: folder }));
  expect(Object.keys(services).sort()).toEqual(['demo', 'homeassistant', 'hwmon2mqtt', 'mosquitto', 'nodered']);
  expect(Object.values(services).filter(({ privileged }) => privileged)).toEqual([]);
  const starter = readFileSync(join(repository, 'config/hwmon2mqtt.yaml'), 'utf8');
  expect(parseConfig(starter, 'starter', services.hwmon2mqtt.environment)).toMatchObject({
    host: 'nas',
    mqtt: { password: 'secret' },
  });
});

test.each([
  ['', '/dev/vcio_gencmd'],
  ['VCIO_NODE=/dev/vcio', '/dev/vcio'],
])("with %j in .env, the Pi's override adds %s for reading", async (line, node) => {
  const folder = scratchFolder();
  const files = ['docker-compose.yml', 'packaging/container/raspberry-pi.yml'];
  mkdirSync(join(folder, 'packaging/container'), { recursive: true });
  for (const file of files) copyFileSync(join(repository, file), join(folder, file));
  writeFileSync(
    join(folder, '.env'),
    `HWMON2MQTT_HOST=pi\nMQTT_PASSWORD=a\nCOMPOSE_FILE=${files.join(':')}\n${line}\n`,
  );
  const { services } = parse(await succeed('docker-compose', ['config'], { cwd: folder }));
  expect(services.hwmon2mqtt.devices).toEqual([`${node}:${node}:r`]);
});
