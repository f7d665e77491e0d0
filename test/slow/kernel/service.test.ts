import { readdirSync } from 'node:fs';
import { beforeAll, expect, test } from 'vitest';
import { PiFirmware } from '../../../src/simulators/power/raspberry-pi.js';
import { cleanUpAfterAll, launch, repository, scratchFolder, testCache } from '../../support/program.js';
import { hostAddress, useGuest } from './guest.js';

const folder = scratchFolder(cleanUpAfterAll());
const base = 'hwmon2mqtt/service';
const config = '/etc/hwmon2mqtt/hwmon2mqtt.yaml';

// The guest has no network, so the packed program is installed on the host and mounted there.
beforeAll(async () => {
  await launch('npm', ['pack', '--ignore-scripts', '--pack-destination', folder], {
    cwd: repository,
    cleanUp: () => {},
  }).exited;
  const install = ['install', '-g', '--prefer-offline', '--prefix', folder, `${folder}/${readdirSync(folder)[0]}`];
  const { status, stderr } = await launch('npm', install, { cleanUp: () => {} }).exited;
  expect(status, stderr).toBe(0);
});

const guest = useGuest(undefined, { systemd: true });
let supply;

beforeAll(async () => {
  await guest.run(`until [ -S /run/udev/control ]; do sleep 0.2; done; systemctl start sysinit.target
    mkdir -p /usr/local/lib/node_modules; mount --bind ${folder}/lib/node_modules /usr/local/lib/node_modules
    cp -P ${folder}/bin/hwmon2mqtt /usr/local/bin/
    [ ${process.execPath} = /usr/bin/node ] || install ${process.execPath} /usr/local/bin/node`);
  supply = await guest.usbSupply(0, 'zdpms', 'ZdpmsSimulator');
  await supply.plug();
});

test('without the udev rules, check tells an unprivileged user the fix', async () => {
  const { status, stdout } = await guest.spawn('sudo -u nobody hwmon2mqtt check').exited;
  expect(stdout).toMatch(/FAIL +zdpms_\S+: no permission to open \/dev\/hidraw\d; copy config\/60-hwmon2mqtt.rules/);
  expect(status).toBe(1);
});

test('installed from npm, the hardened service reads the supply, across a replug', async () => {
  await guest.run(`sh /usr/local/lib/node_modules/hwmon2mqtt/config/install-service.sh; udevadm settle
    sed -i -e 's|# url: .*|url: mqtt://${hostAddress}:1883|' -e 's|^# host: nas|host: service|' ${config}
    sed -i 's|^devices:|&\\n  psu: { driver: zdpms, timeout: 2s }|' ${config}`);
  expect(await guest.run(`sudo -u hwmon2mqtt hwmon2mqtt check --config ${config}`)).toMatch(
    /^ok +state folder: \/var\/lib\/hwmon2mqtt\nok +psu: Enermax EDF550AWN/m,
  );

  await guest.run('systemctl enable --now hwmon2mqtt');
  await guest.mqtt.until(`${base}/psu/voltage/ac_input`, '230');
  await guest.mqtt.until(`${base}/psu/energy/output`, '0');
  expect(await guest.run('ps -o user= -p "$(systemctl show -P MainPID hwmon2mqtt)"')).toMatch(/^hwmon2m/);
  await supply.unplug();
  await guest.mqtt.until(`${base}/psu/status`, 'offline');
  await supply.plug();
  await guest.mqtt.until(`${base}/psu/status`, 'online');
});

test('after a kill the fan is given back, even though the service stays down', async () => {
  const corsair = await guest.usbSupply(1, 'corsair', 'CorsairSimulator');
  await guest.run(`echo 'blacklist corsair_psu' > /etc/modprobe.d/test.conf; udevadm control --reload
    sed -i 's|^devices:|&\\n  big: { driver: corsair, timeout: 2s, allow: [pwm1, pwm1_enable] }|' ${config}
    mkdir /etc/systemd/system/hwmon2mqtt.service.d
    printf '[Service]\\nRestart=no\\n' > /etc/systemd/system/hwmon2mqtt.service.d/stay-down.conf`);
  await corsair.plug();
  await guest.run('systemctl daemon-reload; systemctl restart hwmon2mqtt');
  await guest.mqtt.until(`${base}/big/status`, 'online');
  expect(await guest.mqtt.set(`${base}/big`, 'pwm1_enable', 'manual')).toMatchObject({ ok: true });
  expect(corsair.requests().filter((request) => request.startsWith('02f000'))).toEqual([]);

  await guest.run('systemctl kill --signal=KILL hwmon2mqtt');
  await corsair.receives('02 f0 00');
  await guest.run('until systemctl is-failed --quiet hwmon2mqtt; do sleep 0.2; done');
});

test('the extra rules open one I2C bus and the named files of one chip, and no more', async () => {
  await guest.run(`modprobe -a i2c-dev lm75; modprobe i2c-stub chip_addr=0x48
    bus=$(grep -l stub /sys/class/i2c-dev/*/name | cut -d/ -f5)
    sed -e 's/^# \\(SUBSYSTEM\\|ACTION\\)/\\1/' -e "s/i2c-1\\"/$bus\\"/; s/nct6798/lm75/; s/pwm1 pwm1_enable/temp1_max/g" \\
      /usr/local/lib/node_modules/hwmon2mqtt/config/61-hwmon2mqtt-extra.rules > /etc/udev/rules.d/61-hwmon2mqtt-extra.rules
    udevadm control --reload; udevadm trigger --subsystem-match=i2c-dev
    echo lm75 0x48 > /sys/bus/i2c/devices/$bus/new_device; udevadm settle`);
  const writable = await guest.run(
    'sudo -u hwmon2mqtt find /dev/i2c-* /sys/class/hwmon/*/ -maxdepth 1 ! -type l ! -type d -writable',
  );
  expect(writable.trim().split('\n')).toEqual([
    expect.stringMatching(/^\/dev\/i2c-\d+$/),
    expect.stringMatching(/\/temp1_max$/),
  ]);
});

const firmware = '/sys/module/firmware_nodes/parameters';
/** A parameter takes its text in one write, which is what `dd` is for. */
const loadFirmware = (options = '') =>
  guest.run(`insmod ${testCache}/rpi/firmware-nodes.ko get_throttled=throttled=0x50005 ${options}; udevadm settle
    printf %s '${new PiFirmware().answer('pmic_read_adc')}' | dd of=${firmware}/pmic_read_adc bs=1024 iflag=fullblock`);
/** The firmware's nodes that an account can open. */
const openableBy = (account) =>
  guest.run(`setpriv ${account} --clear-groups find /dev -maxdepth 1 -name 'vcio*' -readable -printf '%f '`);
const serviceAccount = '--reuid=hwmon2mqtt --regid=hwmon2mqtt';

test("with the grant the service asks a Pi's firmware, through the narrow node alone, and video keeps it", async () => {
  // Raspberry Pi OS has this rule.
  await guest.run(`echo 'KERNEL=="vcio_gencmd", GROUP="video", MODE="0660"' > /etc/udev/rules.d/10-vc.rules
    udevadm control --reload`);
  await loadFirmware();
  expect(await guest.run('sudo -u hwmon2mqtt env HWMON2MQTT_DISCOVER=rpi hwmon2mqtt read 2>&1')).toMatch(
    /no permission to open \/dev\/vcio_gencmd; .*setup --grant rpi/,
  );

  expect(await guest.run('sudo hwmon2mqtt setup --grant rpi; systemctl start hwmon2mqtt')).toMatch(/^Granted: /m);
  await guest.mqtt.until(`${base}/rpi/power/rails`, '2.5');
  await guest.mqtt.until(`${base}/rpi/flag/throttled`, 'ON');
  const [uid, ...requests] = (await guest.run("id -u hwmon2mqtt; dmesg | sed -n 's/.*firmware request: //p'"))
    .trim()
    .split('\n');
  // These are the bytes that vcgencmd sends.
  const request = (command) =>
    `vcio_gencmd ${uid} c0086400 1c1000000000000080000300001000000000000000000000${Buffer.from(command).toString('hex')}00`;
  expect(new Set(requests)).toEqual(new Set(['pmic_read_adc', 'get_throttled'].map(request)));
  expect(await openableBy(serviceAccount)).toBe('vcio_gencmd ');
  expect(await openableBy('--reuid=nobody --regid=video')).toBe('vcio_gencmd ');
  expect(await openableBy('--reuid=nobody --regid=nogroup')).toBe('');
});

test('while the firmware hangs, an MSI supply is found and read, across a replug', async () => {
  await guest.run(`echo 1 > ${firmware}/hang`);
  const msi = await guest.usbSupply(2, 'msi', 'MsiSimulator');
  const topic = `${base}/msipsu_usb-dummy_hcd_2-1`;
  await guest.mqtt.until(`${base}/rpi/status`, 'offline');
  await msi.plug();
  await guest.mqtt.until(`${topic}/power/output`, '266');
  await msi.unplug();
  await guest.mqtt.until(`${topic}/power/output`, 'None');
  await msi.plug();
  await guest.mqtt.until(`${topic}/power/output`, '266');
  await guest.mqtt.until(`${topic}/current/connector1_pin3`, '2.25');
  expect(msi.requests().filter((request) => !/^(fa51|51..)0{124}$/.test(request))).toEqual([]);
  // The stop does not wait for the thread that is stuck in the call.
  expect(await guest.run('systemctl stop hwmon2mqtt; systemctl show -P Result hwmon2mqtt')).toBe('success\n');
});

test('on a kernel that has only the wide node, the same grant opens that', async () => {
  await guest.run('rmmod firmware_nodes');
  await loadFirmware('narrow=0');
  await guest.run('systemctl start hwmon2mqtt');
  await guest.mqtt.until(`${base}/rpi/power/rails`, '2.5');
  expect(await openableBy(serviceAccount)).toBe('vcio ');
});
