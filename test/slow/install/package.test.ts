// What "npm run package" built, on a Debian 12 that has no Node. Each test goes on from where the one before it ended.
import { execFileSync } from 'node:child_process';
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { hostAddress } from '../kernel/guest.js';
import { repository, scratchFolder } from '../../support/program.js';
import { converse, keys } from '../../support/terminal.js';
import { prepared, useMachine } from './machine.js';

const { version } = JSON.parse(readFileSync(join(repository, 'package.json'), 'utf8'));
const built = (ending) => join(repository, `release/hwmon2mqtt_${version}_${ending}`);

test.each(['amd64.deb', 'arm64.deb', 'amd64.tar.gz', 'arm64.tar.gz'])('the %s is under 50 MB', (ending) => {
  expect(statSync(built(ending)).size).toBeLessThan(50e6);
});

test('the arm64 package loads both native modules, and reads the demo', () => {
  const root = scratchFolder();
  execFileSync('dpkg-deb', ['-x', built('arm64.deb'), root]);
  const options = { cwd: join(root, 'usr/lib/hwmon2mqtt'), encoding: 'utf8', stdio: 'pipe' };
  const node = (...args) =>
    execFileSync('qemu-aarch64', ['-L', join(prepared, 'arm64'), 'node/bin/node', ...args], options);
  const probe = `[process.arch, require('node-hid').getHidapiVersion(), require('koffi').load(null).func('int abs(int)')(-7)]`;
  expect(node('-p', `${probe}.join(' ')`)).toMatch(/^arm64 0\.\d+\.\d+ 7\n$/);
  expect(JSON.parse(node('dist/cli/main.js', 'read', '--demo', '--json')).psu['voltage/ac_input']).toBeGreaterThan(200);
});

describe('under systemd', () => {
  const guest = useMachine('package');
  const base = 'hwmon2mqtt/guest';
  const config = '/etc/hwmon2mqtt/hwmon2mqtt.yaml';
  const install = () =>
    guest.run(`DEBIAN_FRONTEND=noninteractive apt-get install -y --reinstall ${built('amd64.deb')} </dev/null`);
  const program = () => guest.run('readlink /proc/$(systemctl show -P MainPID hwmon2mqtt)/exe');
  const leftovers = () => guest.run("find /etc /usr/bin /usr/lib /var/lib -xdev -name '*hwmon2mqtt*' -prune -print");
  // Emulation is too slow for a supply's usual timeout.
  const list = (listing) => guest.run(`sed -i 's|^devices:|&\\n  ${listing}|' ${config}`);
  let corsair;

  async function holdFan() {
    await guest.mqtt.until(`${base}/big/status`, 'online');
    expect(await guest.mqtt.set(`${base}/big`, 'pwm1_enable', 'manual')).toMatchObject({ ok: true });
  }
  const timesGivenBack = () => corsair.requests().filter((request) => request.startsWith('02f000')).length;

  beforeAll(async () => {
    await (await guest.usbSupply(0, 'zdpms', 'ZdpmsSimulator')).plug();
    corsair = await guest.usbSupply(1, 'corsair', 'CorsairSimulator');
  });

  test('after the package and setup --yes, the supply is published', async () => {
    expect((await guest.spawn('command -v node nodejs').exited).stdout).toBe('');
    expect(await install()).toContain('Next: sudo hwmon2mqtt setup');
    expect(await guest.run('systemctl show -P ActiveState hwmon2mqtt')).toBe('inactive\n');

    const answers = `--url mqtt://${hostAddress} --username nas --password-file /dev/stdin`;
    expect(await guest.run(`echo secret | hwmon2mqtt setup --yes ${answers}`)).toMatch(
      /zdpms_[^]*The service is online/,
    );
    await guest.mqtt.until(`${base}/zdpms_usb-dummy_hcd_0-1/voltage/ac_input`, '230');
    expect(await guest.run('stat -c "%a %U:%G" /etc/hwmon2mqtt/*.{yaml,password}')).toBe(
      '640 root:hwmon2mqtt\n'.repeat(2),
    );
    expect(await guest.run('systemctl is-enabled hwmon2mqtt; ls /etc/udev/rules.d')).toBe('enabled\n');
  });

  test('check with no config takes the installed one, and says so', async () => {
    expect(await guest.run('hwmon2mqtt check')).toMatch(
      /config: \/etc\/hwmon2mqtt\/hwmon2mqtt.yaml[^]*logged in to mqtt:/,
    );
  });

  test('at a terminal setup offers fans and I2C, and grants just those', async () => {
    await guest.run(`modprobe -a adt7470; modprobe i2c-stub chip_addr=0x2e
      echo adt7470 0x2e > /sys/bus/i2c/devices/i2c-0/new_device; udevadm settle`);
    const writable = () =>
      guest.run(
        "runuser -u hwmon2mqtt -- find /dev /sys/class/hwmon/*/ -maxdepth 1 ! -type l -group hwmon2mqtt -writable -printf '%f '",
      );
    expect(await writable()).toBe('hidraw0 ');

    const session = guest.spawn("TERM=xterm exec script -qec 'stty cols 160 rows 40; hwmon2mqtt setup' /dev/null");
    await converse(session, [
      [/Keep mqtt:/, keys.enter],
      [/Fan control[^]*I²C/, keys.space + keys.down + keys.space + keys.enter],
      [/i2c-0: SMBus stub/, keys.space + keys.enter],
    ]);
    expect(await session.exited).toMatchObject({ status: 0, stdout: expect.stringContaining('The service is online') });
    const fans = [1, 2, 3, 4].flatMap((fan) => [`pwm${fan}`, `pwm${fan}_enable`]);
    expect((await writable()).trim().split(' ').sort()).toEqual(['hidraw0', 'i2c-0', ...fans]);
  });

  test('--grant alone lists a BMC and lets the service open it', async () => {
    await guest.run('hwmon2mqtt setup --grant ipmi,rapl --grant nvidia');
    expect(await guest.run('systemctl show -P DeviceAllow hwmon2mqtt')).toMatch(/char-ipmidev/);
    expect(await guest.run(`cat ${config}`)).toContain('  bmc:\n    driver: ipmi\n');
  });

  test('a second package keeps the config and restarts the service, and removal gives a fan back', async () => {
    await list('big: { driver: corsair, timeout: 5s, allow: [pwm1, pwm1_enable] }');
    await corsair.plug();
    await install();
    await holdFan();
    expect(timesGivenBack()).toBe(0);

    await guest.run('apt-get remove -y hwmon2mqtt');
    await corsair.receives('02 f0 00');
    await guest.mqtt.until(`${base}/status`, 'offline');
    await guest.run(`test -f ${config} -a -d /var/lib/hwmon2mqtt -a ! -e /usr/lib/hwmon2mqtt`);
  });

  test('a purge leaves nothing', async () => {
    await guest.run('dpkg --purge hwmon2mqtt');
    expect(await leftovers()).toBe('');
  });

  test('over the released npm install, the package takes over with the same config and totals', async () => {
    await guest.run(`userdel hwmon2mqtt; cp -a /srv/released/. /usr/local/
      sh /usr/local/lib/node_modules/hwmon2mqtt/config/install-service.sh; udevadm settle
      sed -i 's|# url: .*|url: mqtt://${hostAddress}:1883|; s|^# host: nas|host: old|' ${config}`);
    await list('psu: { driver: zdpms, timeout: 5s }');
    await guest.run('systemctl enable --now hwmon2mqtt');
    const total = Number(await guest.mqtt.until('hwmon2mqtt/old/psu/energy/output', (kWh) => Number(kWh) > 0));
    expect(await program()).toBe('/usr/local/bin/node\n');
    const before = await guest.run(`cat ${config}`);

    const restarted = guest.mqtt
      .next('hwmon2mqtt/old/status', 'offline')
      .then(() => guest.mqtt.next('hwmon2mqtt/old/status', 'online'))
      .then(() => guest.mqtt.next('hwmon2mqtt/old/psu/energy/output', (kWh) => kWh !== 'None'));
    await install();
    expect(Number(await restarted)).toBeGreaterThanOrEqual(total);
    expect(await program()).toBe('/usr/lib/hwmon2mqtt/node/bin/node\n');
    expect(await guest.run(`cat ${config}`)).toBe(before);
    expect(await guest.run('command -v hwmon2mqtt; systemctl is-enabled hwmon2mqtt')).toBe(
      '/usr/bin/hwmon2mqtt\nenabled\n',
    );

    await guest.run('apt-get purge -y hwmon2mqtt');
    expect(await leftovers()).toBe('');
  });

  test('the tarball installs too, and setup gives one who has no broker the embedded one', async () => {
    await guest.run(`rm /usr/local/bin/node; tar -xzf ${built('amd64.tar.gz')} -C /opt
      sh /opt/hwmon2mqtt/config/install-service.sh`);
    const session = guest.spawn("TERM=xterm exec script -qec 'stty cols 160 rows 40; hwmon2mqtt setup' /dev/null");
    await converse(session, [
      [/I have none/, keys.down + keys.enter],
      [/Grant any/, keys.enter],
    ]);
    const { status, stdout } = await session.exited;
    expect(status, stdout).toBe(0);
    expect(stdout).toMatch(/Not granted: Fan control[^]*The service is online[^]*Broker +10\.0\.2\.15/);
    expect(await program()).toBe('/opt/hwmon2mqtt/node/bin/node\n');
  });
});
