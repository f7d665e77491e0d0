// One guest with systemd, RAPL zones, ACPI batteries and a BMC, each read by the bridge and by its usual program.
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { BmcSimulator } from '../../../../src/simulators/power/bmc.js';
import { repository, scratchFolder, testCache } from '../../../support/program.js';
import { hostAddress, useGuest } from '../guest.js';
import { relayBmc } from './bmc-relay.js';

const built = join(testCache, 'power');
const config = '/etc/hwmon2mqtt/hwmon2mqtt.yaml';
const base = 'hwmon2mqtt/service';
const bmc = new BmcSimulator();
let bmcRequests;

const guest = useGuest(
  async (cleanUp) => {
    const socket = join(scratchFolder(cleanUp), 'bmc');
    bmcRequests = await relayBmc(bmc, socket, cleanUp);
    guest.machine = [
      ['-acpitable', `file=${built}/batteries.aml`],
      // Without `reconnect`, QEMU 7.2 crashes at the start.
      ['-chardev', `socket,id=bmc,path=${socket},reconnect=1`],
      ['-device', 'ipmi-bmc-extern,id=bmc0,chardev=bmc', '-device', 'isa-ipmi-kcs,bmc=bmc0'],
    ].flat();
    return {};
  },
  { systemd: true },
);

const asService = (command) => guest.spawn(`sudo -u hwmon2mqtt ${command}`).exited;
const published = (topic, expected) => guest.mqtt.until(`${base}/${topic}`, expected);
const numberAt = async (topic) => Number(await published(topic, (payload) => payload !== 'None'));

beforeAll(async () => {
  bmc.sensor(0x30).liveThresholds = [4, 2];
  bmc.sensor(0x63).states = 0x09;
  bmc.sensor(0x74).states = 0x02;
  const curved = { type: [2, 1], entity: [7, 1], unit: 4 };
  bmc.sensors.push(
    { ...curved, name: 'Minus', number: 0x41, format: 0x40, factors: { m: 300, b: -257, k: -1, r: -3 }, raw: 0xd7 },
    { ...curved, name: 'Inverse', number: 0x41, lun: 1, curve: 7, factors: { m: 2, r: -2 }, raw: 20 },
  );
  const settings = { host: 'service', interval: '1s', mqtt: { url: `mqtt://${hostAddress}:1883` } };
  await guest.run(`until [ -S /run/udev/control ]; do sleep 0.2; done; systemctl start sysinit.target
    insmod ${built}/modules/rapl-zones.ko; modprobe -a battery ac ipmi_si ipmi_devintf`);
  await guest.run(`mkdir -p /opt/hwmon2mqtt; mount --bind ${repository} /opt/hwmon2mqtt
    [ ${process.execPath} = /usr/bin/node ] || install ${process.execPath} /usr/local/bin/node
    printf '#!/bin/sh\\nexec node /opt/hwmon2mqtt/dist/cli/main.js "$@"\\n' > /usr/local/bin/hwmon2mqtt
    chmod +x /usr/local/bin/hwmon2mqtt; sh /opt/hwmon2mqtt/config/install-service.sh
    echo '${JSON.stringify({ ...settings, devices: { bmc: { driver: 'ipmi' } } })}' > ${config}
    udevadm settle; [ -e /dev/ipmi0 ] || { dmesg | tail -n 30; false; }`);
});

/** Whether a process under the service's device rules may open a node with the number of /dev/nvidiactl. */
async function mayOpenNvidia() {
  const rules = await guest.run('systemctl show -p DevicePolicy -p DeviceAllow hwmon2mqtt');
  const options = rules.replace(/^.+$/gm, "-p '$&'").replaceAll('\n', ' ');
  const { stderr } = await guest.spawn(`[ -e /dev/fake-card ] || mknod /dev/fake-card c 195 255
    systemd-run --quiet -p Type=oneshot ${options} -p StandardError=truncate:/run/card cat /dev/fake-card ||
      cat /run/card >&2`).exited;
  expect(stderr).toMatch(/Operation not permitted|No such device/);
  return /No such device/.test(stderr);
}

test('the service gets the counters, the BMC and NVIDIA cards only by the fix that check names', async () => {
  const { stdout } = await asService(`hwmon2mqtt check --config ${config}`);
  expect(stdout).toMatch(/^note +rapl: is not read: only root may read .*"sudo hwmon2mqtt setup --grant rapl"/m);
  expect(stdout).toMatch(/^FAIL +bmc: no permission to open \/dev\/ipmi0.*"sudo hwmon2mqtt setup --grant ipmi"/m);
  expect(await mayOpenNvidia()).toBe(false);

  await guest.run(`sudo hwmon2mqtt setup --grant rapl --grant ipmi --grant nvidia
    systemctl daemon-reload; systemctl start hwmon2mqtt`);
  await Promise.all([published('rapl/status', 'online'), published('bmc/status', 'online')]);
  expect(await mayOpenNvidia()).toBe(true);
  const modes = await guest.run('stat -c "%a %G" /sys/class/powercap/intel-rapl:*/energy_uj /dev/ipmi0');
  expect(modes).toBe(`${'440 hwmon2mqtt\n'.repeat(3)}660 hwmon2mqtt\n`);
  expect((await asService('find /sys/devices/virtual/powercap -type f -writable')).stdout).toBe('');
});

test('the bridge has sent the BMC only reading commands', () => {
  // The kernel itself asks for the BMC's GUID, events and channels.
  const sent = new Set(bmcRequests.filter((request) => !['0608', '0635', '0642'].includes(request)));
  expect([...sent].sort()).toEqual(['0427', '042d', '0601', '0a20', '0a22', '0a23', '2c02']);
});

test("powercap-info finds the same zones, and its counters rise by the bridge's watts", async () => {
  const names = { 'package-0': 'package_0', dram: 'dram_0', psys: 'psys' };
  const zonesIn = (text) =>
    Array.from(
      text.matchAll(/Zone \S+\n +name: (\S+)\n(?:.*\n)*? *max_energy_range_uj: (\d+)\n *energy_uj: (\d+)/g),
      (match) => ({
        name: match[1],
        range: Number(match[2]),
        microjoules: Number(match[3]),
      }),
    );
  const look = 'echo "at $(date +%s.%N)"; powercap-info -p intel-rapl; echo "at $(date +%s.%N)"';
  let samples, times;
  // The package wraps in 7.5 s and the platform in 5.4 s, so a slow look is taken again.
  do {
    samples = (await guest.run(`${look}; sleep 2; echo next; ${look}`)).split('next');
    times = Array.from(samples.join().matchAll(/at ([\d.]+)/g), ([, seconds]) => Number(seconds));
  } while (times[3] - times[0] > 5);
  const [before, after] = samples.map(zonesIn);
  expect(before.map(({ name }) => name).sort()).toEqual(Object.keys(names).sort());

  for (const [at, { name, range, microjoules }] of before.entries()) {
    const joules = ((after[at].microjoules - microjoules + range) % range) / 1e6;
    const [least, most] = [joules / (times[3] - times[0]), joules / (times[2] - times[1])];
    const drawn = { 'package-0': 40, dram: 3, psys: 55 }[name];
    const watts = Number(await published(`rapl/power/${names[name]}`, (value) => Math.abs(value / drawn - 1) < 0.001));
    expect([watts > least, watts < most], `${name}: ${watts} W`).toEqual([true, true]);
  }
  await published('rapl/power/cpu', '40');
  expect(JSON.parse(await published('rapl/info')).channels['power/package_0'].limits).toEqual({ cap: 65 });
});

test('upower reads the same from the batteries and the adapter', async () => {
  const tools = `${built}/upower/usr`;
  const bus = `<busconfig><listen>unix:path=/run/test-bus</listen><policy context="default"><allow own="*"/>
    <allow send_destination="*"/><allow receive_sender="*"/></policy></busconfig>`;
  const dump = await guest.run(`echo '${bus}' > /run/bus.conf
    export DBUS_SYSTEM_BUS_ADDRESS=unix:path=/run/test-bus UPOWER_CONF_FILE_NAME=${built}/upower/etc/UPower/UPower.conf
    LD_LIBRARY_PATH=${built}/upower/lib/x86_64-linux-gnu ${tools}/bin/dbus-daemon --config-file=/run/bus.conf --fork
    ${tools}/libexec/upowerd >/run/upowerd.log 2>&1 &
    until ${tools}/bin/upower -d >/run/dump 2>&1 && grep -q battery_BAT1 /run/dump; do kill -0 $!; sleep 0.5; done
    kill $!; cat /run/dump`);
  const upower = (device, field) => new RegExp(`_${device}\\n[^]*? ${field}: +(\\S+)`).exec(dump)[1].replace('%', '');

  for (const [device, id] of [
    ['BAT0', 'bat0_4711'],
    ['BAT1', 'bat1_4712'],
  ]) {
    expect((await published(`${id}/text/status`)).toLowerCase()).toBe(upower(device, 'state'));
    const fields = {
      'charge/battery': 'percentage',
      'text/health': 'capacity',
      'text/stored': 'energy',
      'text/capacity': 'energy-full',
      'voltage/in0': 'voltage',
    };
    for (const [key, field] of Object.entries(fields))
      expect(await numberAt(`${id}/${key}`), `${id}/${key}`).toBeCloseTo(Number(upower(device, field)), 2);
  }
  expect(await numberAt('bat0_4711/power/discharge')).toBe(Number(upower('BAT0', 'energy-rate')));
  // UPower multiplies the current by the design voltage, 11.4 V, and not by the present 12 V.
  expect(await numberAt('bat1_4712/power/discharge')).toBeCloseTo((upower('BAT1', 'energy-rate') * 12) / 11.4, 2);
  expect([await published('ac_ac/flag/mains'), upower('AC', 'online')]).toEqual(['OFF', 'no']);
});

test('ipmitool reads the same from the BMC', async () => {
  const rows = (await guest.run('ipmitool sensor')).split('\n').map((row) => row.split('|').map((cell) => cell.trim()));
  const numbers = rows.filter(([, , unit]) => unit && unit !== 'discrete');
  const keys = ['temperature/inlet_temp', 'temperature/temp_cpu_1', 'temperature/temp_cpu_2', 'fan/fan1', 'fan/fan2'];
  keys.push('voltage/12v', 'current/current_supply_1', 'current/current_supply_2', 'voltage/minus', 'voltage/inverse');
  expect(numbers).toHaveLength(keys.length);
  const { channels } = JSON.parse(await published('bmc/info'));
  const numberOr = (cell, otherwise) => (cell === 'na' ? otherwise : Number(cell));
  for (const [at, [, value, , , , lcrit, min, max, crit, emergency]] of numbers.entries()) {
    expect(await published(`bmc/${keys[at]}`), keys[at]).toBe(String(numberOr(value, 'None')));
    const limits = Object.entries({ lcrit, min, max, crit, emergency }).map(([name, cell]) => [name, numberOr(cell)]);
    expect(channels[keys[at]].limits ?? {}, keys[at]).toEqual(Object.fromEntries(limits));
  }

  const watts = /Instantaneous power reading: +(\d+) Watts/.exec(await guest.run('ipmitool dcmi power reading'))[1];
  expect(await published('bmc/power/input')).toBe(watts);
  const supplies = await guest.run('ipmitool sdr type "Power Supply"');
  expect(supplies).toMatch(
    /10\.1 \| Presence detected\n.*10\.2 \| Presence detected, Power Supply AC lost\n.*Redundancy Lost/,
  );
  const states = {
    'flag/supply_1_present': 'ON',
    'flag/supply_2_present': 'ON',
    'alarm/supply_1_mains_lost': 'OFF',
    'alarm/supply_2_mains_lost': 'ON',
    'alarm/supply_2_failed': 'OFF',
    'alarm/ps_redundancy_lost': 'ON',
  };
  for (const [key, state] of Object.entries(states)) expect(await published(`bmc/${key}`), key).toBe(state);
});
