import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { watch } from '../../support/brokers.js';
import { cleanUpAfterAll, freePort, hwmon2mqtt, launch, scratchFolder, testCache } from '../../support/program.js';
import { stagedBridge } from '../../support/staged.js';

const cleanUp = cleanUpAfterAll();
let url, mqtt;

/** RabbitMQ from the cache that prepare.sh fills, with every port on loopback. */
async function startRabbitMq() {
  const [port, epmdPort, distributionPort] = [await freePort(), await freePort(), await freePort()];
  const folder = scratchFolder(cleanUp);
  writeFileSync(`${folder}/rabbitmq.conf`, `listeners.tcp = none\nmqtt.listeners.tcp.1 = 127.0.0.1:${port}\n`);
  writeFileSync(`${folder}/plugins`, '[rabbitmq_mqtt].');
  const env = {
    PATH: process.env.PATH,
    HOME: folder,
    LANG: 'C.UTF-8',
    ERL_EPMD_ADDRESS: '127.0.0.1',
    ERL_EPMD_PORT: epmdPort,
    RABBITMQ_NODENAME: 'test@localhost',
    RABBITMQ_DIST_PORT: distributionPort,
    RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS: '-start_epmd false -kernel inet_dist_use_interface {127,0,0,1}',
    RABBITMQ_CONFIG_FILE: `${folder}/rabbitmq.conf`,
    RABBITMQ_ENABLED_PLUGINS_FILE: `${folder}/plugins`,
    RABBITMQ_MNESIA_BASE: folder,
    RABBITMQ_LOG_BASE: folder,
    RABBITMQ_LOGS: '-',
    // The script then becomes the server, so that one kill ends it.
    RUNNING_UNDER_SYSTEMD: 'true',
  };
  const lib = join(testCache, 'rabbitmq/usr/lib/rabbitmq/lib');
  launch('epmd', [], { env, cleanUp });
  await launch(join(lib, readdirSync(lib)[0], 'sbin/rabbitmq-server'), [], { env, cleanUp }).prints(/startup complete/);
  return `mqtt://127.0.0.1:${port}`;
}

beforeAll(async () => {
  url = await startRabbitMq();
  mqtt = await watch(url, { cleanUp });
});

/** Runs a bridge until its supply is online, and stops it. */
async function runOnce(config) {
  const online = mqtt.next(`hwmon2mqtt/${config.host}/status`, 'online');
  const bridge = stagedBridge(config);
  await online;
  await mqtt.until(`hwmon2mqtt/${config.host}/psu/status`, 'online');
  const offline = mqtt.next(`hwmon2mqtt/${config.host}/status`, 'offline');
  await Promise.all([bridge.kill(), offline]);
  return bridge;
}

test('check passes, and warns that retained messages are not listed', async () => {
  const { status, stdout } = await hwmon2mqtt(['check', '--demo'], { mqtt: { url } }).exited;
  expect(stdout).toMatch(/^ok +broker: passes on the will/m);
  expect(stdout).toMatch(/^warn +broker: .*does not replay retained messages to a wildcard/m);
  expect(status).toBe(0);
});

test('the bridge says so too, and still removes a channel that is no longer wanted', async () => {
  const config = { host: 'tidy', mqtt: { url } };
  await runOnce(config);
  const second = await runOnce({ ...config, devices: { psu: { driver: 'zdpms', exclude: ['voltage/5v'] } } });
  expect(second.stderr.match(/does not replay retained messages/g)).toHaveLength(1);
  expect(mqtt.latest.get('hwmon2mqtt/tidy/psu/voltage/5v')).toBe('');
});

test('forget removes a device that is named, and never claims that nothing is left', async () => {
  const config = { host: 'gone', mqtt: { url } };
  await runOnce(config);
  expect(await hwmon2mqtt(['forget', 'psu'], config).exited).toMatchObject({ status: 0, stdout: 'removed psu\n' });
  for (const stdout of ['removed bridge\n', '']) {
    const stderr = expect.stringMatching(/devices that the config does not list may remain/);
    expect(await hwmon2mqtt(['forget', '--all'], config).exited).toMatchObject({ status: 1, stdout, stderr });
  }
  await mqtt.until('hwmon2mqtt/gone/status', '');
  const left = [...mqtt.latest].filter(([topic, payload]) => topic.startsWith('hwmon2mqtt/gone/psu/') && payload);
  expect(left).toEqual([]);
});
