// The image and the compose file under a real Docker. Each test goes on from where the one before it ended.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { hostAddress } from '../kernel/guest.js';
import { repository } from '../../support/program.js';
import { prepared, useMachine } from './machine.js';

const guest = useMachine('container');
const run = (command) => guest.run(`cd /srv/clone; ${command}`);
const container = 'clone-hwmon2mqtt-1';
const base = 'hwmon2mqtt/guest';
const inspect = async () => JSON.parse(await run(`docker inspect ${container}`))[0];
const logs = (pattern) => guest.spawn(`exec docker logs -f ${container}`).prints(pattern);
let supply;

/** Waits for a message at the compose file's own Mosquitto. */
const arrives = (topic, payload) =>
  run(`. ./.env; until mosquitto_sub -u hwmon2mqtt -P "$MQTT_PASSWORD" -C 1 -W 5 -t ${base}/${topic} | grep -x ${payload}
    do sleep 2; done`);

async function discoveryOf(device) {
  const topic = `homeassistant/device/hwmon2mqtt_guest/${device}/config`;
  return JSON.parse(await run(`. ./.env; mosquitto_sub -u hwmon2mqtt -P "$MQTT_PASSWORD" -C 1 -t ${topic}`));
}

beforeAll(async () => {
  await guest.run(`mkdir /srv/clone; cd ${repository}; cp -r docker-compose.yml Dockerfile config packaging /srv/clone
    docker load -i /host${prepared}/image.tar
    docker import /host${prepared}/mosquitto.tar eclipse-mosquitto:2
    modprobe -a i2c-dev lm75; modprobe i2c-stub chip_addr=0x48; echo lm75 0x48 > /sys/bus/i2c/devices/i2c-0/new_device
    echo private > /dev/shm/file`);
  // Emulation is too slow for the supply's usual timeout.
  const devices = ['psu: { driver: zdpms, timeout: 5s }', 'chip: { driver: hwmon, chip: lm75, allow: [temp1_max] }'];
  await run(`sed -i 's|^devices:|&\\n  ${devices.join('\\n  ')}|' config/hwmon2mqtt.yaml`);
  supply = await guest.usbSupply(0, 'zdpms', 'ZdpmsSimulator');
  await supply.plug();
});

test("after the README's steps the supply is published, across a replug", async () => {
  await run('sh packaging/container/prepare.sh; docker compose up -d');
  await arrives('psu/voltage/ac_input', '230');
  await arrives('chip/status', 'online');
  // A new install has the machine layout, in which a chip's entities belong to the machine's device.
  expect((await discoveryOf('chip')).device.identifiers).toEqual((await discoveryOf('bridge')).device.identifiers);
  await supply.unplug();
  await arrives('psu/status', 'offline');
  await supply.plug();
  await arrives('psu/status', 'online');
});

test("the password and the host's shared memory stay private, and the log and the stop have their limits", async () => {
  expect(await run('stat -c %a .env')).toBe('600\n');
  expect(await run(`docker exec ${container} ls -A /dev/shm`)).toBe('');
  expect(await inspect()).toMatchObject({
    Config: { User: 'node', StopTimeout: 20 },
    HostConfig: { Privileged: false, LogConfig: { Config: { 'max-size': '5m' } } },
  });
});

test("the page answers to the machine's name and the service's, and to no other", async () => {
  const status = (host) => run(`curl -so /dev/null -w '%{http_code}' -H 'Host: ${host}:9337' 127.0.0.1:9337/healthz`);
  expect([await status('guest'), await status('hwmon2mqtt'), await status('other')]).toEqual(['200', '200', '403']);
});

test('check passes inside the running container', async () => {
  expect(await run(`docker exec ${container} hwmon2mqtt check`)).toMatch(/^note +psu: /m);
});

test('the extra rules open an I2C bus to the container', async () => {
  const opens = async () => (await guest.spawn(`docker exec ${container} sh -c ': <>/dev/i2c-0'`).exited).status === 0;
  expect(await opens()).toBe(false);
  await run(`sed -i -e 's/^# \\(SUBSYSTEM\\|ACTION\\)/\\1/; s/i2c-1"/i2c-0"/; s/nct6798/lm75/; s/pwm1 pwm1_enable/temp1_max/g' \\
      /etc/udev/rules.d/61-hwmon2mqtt-extra.rules
    udevadm control --reload; udevadm trigger --settle -s i2c-dev -s hwmon`);
  expect(await opens()).toBe(true);
});

test("with a broker of the user's own Mosquitto does not run, and a wrong HIDRAW_MAJOR is named", async () => {
  const password = `it's "$5" #\\n`;
  await run(`sh packaging/container/prepare.sh mqtt://${hostAddress} me <<'END'\n${password}\nEND
    sed -i '/^HIDRAW_MAJOR/d' .env; echo COMPOSE_FILE=docker-compose.yml:packaging/container/sysfs.yml >> .env
    docker compose up -d`);
  await guest.mqtt.until(`${base}/status`, 'online');
  await logs(/may not open \/dev\/hidraw\d; with Compose, set HIDRAW_MAJOR/);
  expect(await run("docker ps --format '{{.Names}}'")).toBe(`${container}\n`);
  expect((await inspect()).Config.Env).toContain(`HWMON2MQTT_MQTT_PASSWORD=${password}`);
});

test('with sysfs.yml a command sets an hwmon limit', async () => {
  await guest.mqtt.until(`${base}/chip/status`, 'online');
  expect(await guest.mqtt.set(`${base}/chip`, 'temp1_max', 70)).toMatchObject({ ok: true });
  expect(await run('cat /sys/bus/i2c/devices/0-0048/hwmon/*/temp1_max')).toBe('70000\n');
});

test('a stop is clean, and a bad config is said once and not restarted', async () => {
  await run(`docker stop ${container}`);
  expect((await inspect()).State.ExitCode).toBe(0);
  await guest.mqtt.until(`${base}/status`, 'offline');

  await run(`echo 'intervall: 5s' >> config/hwmon2mqtt.yaml; docker start ${container}`);
  await logs(/intervall[^]*Fix the config/);
  expect(await inspect()).toMatchObject({ RestartCount: 0, State: { Running: true } });
  await run(`docker stop ${container}`);
  expect((await inspect()).State.ExitCode).toBe(2);
});

test("the add-on's image runs as the Supervisor would start it, and reads the supply", async () => {
  const { User, Healthcheck, Entrypoint } = JSON.parse(readFileSync(join(prepared, 'addon.json'), 'utf8')).Docker
    .config;
  expect([User, Healthcheck]).toEqual(['', undefined]);

  // The two images have the same files, so the one that is loaded stands in. The mock Supervisor is on loopback.
  const reply = JSON.stringify({ result: 'ok', data: { host: hostAddress, port: 1883 } });
  const mock = `http.createServer((_, response) => response.end(process.argv[1])).listen(80, "127.0.0.1", () => console.log("ready"))`;
  await guest.spawn(`exec ${guest.node} -e '${mock}' '${reply}'`).prints(/ready/);
  await run(`mkdir data addon; install -m 600 <(echo {}) data/options.json; chown root: /dev/hidraw*
    echo 'devices: { psu: { driver: zdpms, timeout: 5s } }' > addon/hwmon2mqtt.yaml
    docker run -d --name addon --init --user root --no-healthcheck --network host --add-host supervisor:127.0.0.1 \\
      -v /dev:/dev:ro -v $PWD/data:/data -v $PWD/addon:/config:ro \\
      --device-cgroup-rule "c $(stat -c %Hr /dev/hidraw*):* rwm" --entrypoint ${Entrypoint[0]} hwmon2mqtt ${Entrypoint[1]}`);
  await guest.mqtt.until('hwmon2mqtt/homeassistant/psu/voltage/ac_input', '230');
  expect(await run("curl -so /dev/null -w '%{http_code}' 127.0.0.1:9337")).toBe('403');
  expect(await run('docker stop -t 30 addon >/dev/null; docker wait addon; ls data/state')).toMatch(/^0\n[^]*energy/);
});
