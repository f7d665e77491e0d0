// The built program on Linux's own drivetemp and nct6775. A bridge watches the disks while the fans are found.
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { parse } from 'yaml';
import { testCache } from '../../../support/program.js';
import { useBoard } from '../fans/board.js';
import { fans } from '../fans/chips.js';
import { useGuest } from '../guest.js';

const serials = ['busy1', 'idle1'];
const guest = useGuest(async () => {
  const disks = serials.flatMap((serial, port) => [
    ['-blockdev', `null-co,node-name=${serial},size=16777216,read-zeroes=on`],
    ['-device', `ide-hd,drive=${serial},bus=sata.${port},serial=${serial}`],
  ]);
  guest.machine = ['-device', 'ahci,id=sata', ...disks.flat()];
  return {};
});
const board = useBoard(guest);

const topic = (serial, channel) => `hwmon2mqtt/guest/drivetemp_${serial}/${channel}`;
const folders = {};
/** How many commands of any kind the SCSI layer has sent to a disk. */
const commandsTo = async (serial) => Number(await guest.run(`cat ${folders[serial]}/iorequest_cnt`));
let bridge, idleCommands;

beforeAll(async () => {
  await guest.run(`modprobe -a ahci sd_mod
    until [ -e /sys/block/sda ] && [ -e /sys/block/sdb ]; do sleep 0.2; done
    blockdev --getsz /dev/sda /dev/sdb; insmod ${join(testCache, 'nas/drivetemp.ko')}`);
  for (const serial of serials)
    folders[serial] = (await guest.run(`dirname $(grep -la ${serial} /sys/block/sd?/device/vpd_pg80)`)).trim();
  const node = `/dev/$(ls ${folders.busy1}/block)`;
  const work = guest.spawn(`exec dd of=${node} oflag=direct bs=512`);
  idleCommands = await commandsTo('idle1');
  bridge = guest.hwmon2mqtt([], { discover: ['disks'], interval: '10s', state_dir: '/run/disks' });
  const timer = setInterval(() => work.write(' '.repeat(512)), 250);
  // QEMU's disks say 31 °C.
  await Promise.race([guest.mqtt.until(topic('busy1', 'temperature/temp1'), '31'), bridge.exited]).finally(() =>
    clearInterval(timer),
  );
  await work.kill();
});

test('find-fans pairs crossed headers, never lowers a fan, and leaves every register as it was', async () => {
  /** The header whose speed each duty moves. Nothing is plugged into the third. */
  const wiring = { 1: 2, 2: 1 };
  const pwm = (number) => fans[`nct6798/pwm${number}`];
  const speedRegister = (number) => 0x4c0 + 2 * (number - 1);
  await board.restart(pwm(2).enter('manual'));
  const { found } = board;

  const duties = [];
  const speeds = {};
  const turnFans = () => {
    for (const number of [1, 2, 3]) {
      const output = pwm(number).output(board.memory);
      // The firmware's curve gives 60 % here, at which the fans were found turning at 1500 rpm.
      const duty = output.curve ? 60 : output.duty;
      duties.push(duty);
      const rpm = 25 * duty;
      if (!wiring[number] || speeds[number] === rpm) continue;
      speeds[number] = rpm;
      const at = speedRegister(wiring[number]);
      void board.write([
        [at, rpm >> 8],
        [at + 1, rpm & 0xff],
      ]);
    }
  };
  board.on('change', turnFans);
  const include = ['duty/pwm1', 'duty/pwm2', 'duty/pwm3', 'fan/*'];
  const devices = { nct6798_nct6775_656: { driver: 'hwmon', chip: 'nct6798', include, timeout: '60s' } };
  const config = { discover: [], devices, state_dir: '/run/fans' };
  const { status, stdout, stderr } = await guest.hwmon2mqtt(['find-fans', '--yes'], config).exited;
  board.off('change', turnFans);

  expect(status, stderr).toBe(0);
  expect(parse(stdout).devices.nct6798_nct6775_656.fans).toEqual({ pwm1: { tacho: 'fan2' }, pwm2: { tacho: 'fan1' } });
  expect(stdout).toMatch(/# pwm3 is not paired: no speed followed it/);
  expect([Math.min(...duties), Math.max(...duties)]).toEqual([60, 100]);
  const now = await board.snapshot();
  const ofChips = found.subarray(0, -1);
  expect([...ofChips.keys()].filter((at) => now[at] !== found[at])).toEqual([]);
});

test('a busy disk is read, and an idle one gets no command', async () => {
  const shown = (serial) =>
    ['temperature/temp1', 'flag/asleep'].map((key) => guest.mqtt.latest.get(topic(serial, key)));
  expect(bridge.status, bridge.stderr).toBeUndefined();
  expect([...shown('busy1'), ...shown('idle1')]).toEqual(['31', 'OFF', 'None', 'ON']);
  expect(await commandsTo('idle1')).toBe(idleCommands);
});

test('a read of the temperature is a command to the disk, and is not counted as its work', async () => {
  const counts = () => guest.run(`awk '{ print $1, $5 }' ${folders.idle1}/block/*/stat`);
  const before = await counts();
  await guest.run(`cat ${folders.idle1}/hwmon/*/temp1_input`);
  expect([await commandsTo('idle1'), await counts()]).toEqual([idleCommands + 1, before]);
});
