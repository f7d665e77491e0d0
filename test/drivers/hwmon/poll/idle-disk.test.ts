import { describe, expect, test } from 'vitest';
import { addBoard, addCpu } from '../../../../src/simulators/desktop.js';
import { inspect } from '../../../../src/cli/assembly/devices.js';
import { parseConfig } from '../../../../src/config/load.js';
import { manualConfig } from '../../../core/fans/curves/manual-config.js';
import { reload, startFan } from '../../../core/fans/support.js';
import { Rig } from '../../../support/rig.js';
import { onlineIds } from '../support.js';

const minute = 60_000;
const id = 'drivetemp_wd-wx1';
const slowly = { interval: '30s', discover: ['hwmon', 'disks'] };

/** A disk behind `drivetemp`, on which the input and the extremes are commands, and the limits are in memory. */
function addDisk(sysfs, celsius, { number = 1, files = {} } = {}) {
  const chip = sysfs.add({
    device: `pci0000:00/0000:00:17.0/ata${number}/host${number}/${number}:0:0:0`,
    files: {
      name: 'drivetemp',
      temp1_input: celsius * 1000,
      temp1_highest: 50_000,
      temp1_crit: 70_000,
      'device/vpd_pg80': `\0\ufffd\0\x0c    WD-WX${number}`,
      'device/block/sda/stat': '',
      ...files,
    },
  });
  const counts = { reads: 100, writes: 20 };
  const disk = {
    chip,
    commands: 0,
    isBusy: false,
    work: (kind = 'writes') => void counts[kind]++,
    warm: (to) => chip.set({ temp1_input: to * 1000 }),
  };
  const stat = chip.file('device/block/sda/stat');
  stat.onRead = () => {
    if (disk.isBusy) disk.work();
    stat.text = `     ${counts.reads}        0     8400      310      ${counts.writes}        4      160       25        0`;
  };
  chip.onRead = (file) => {
    if (!/^temp1_(input|highest)$/.test(file)) return;
    disk.commands++;
    disk.onCommand?.();
  };
  return disk;
}

async function commandsIn(rig, disk, ms) {
  const before = disk.commands;
  await rig.advance(ms);
  return disk.commands - before;
}

async function startDisk(celsius, config = {}, { isBusy = false, ...options } = {}) {
  const rig = new Rig();
  const disk = Object.assign(addDisk(rig.hardware.sysfs, celsius, options), { isBusy });
  await rig.start({ ...slowly, ...config });
  return { rig, disk };
}

const asleep = { 'temperature/temp1': 'None', 'flag/asleep': 'ON' };

describe('the word disks', () => {
  test('finds disks and nothing else, and taking it out removes them', async () => {
    const rig = new Rig();
    addDisk(rig.hardware.sysfs, 31);
    addCpu(rig.hardware.sysfs);
    await rig.start({ discover: ['disks'] });
    expect([onlineIds(rig), rig.info(id).source]).toEqual([[id], 'disks']);
    await rig.restart({});
    await rig.advance(10_000);
    expect([onlineIds(rig), rig.value(`${id}/info`)]).toEqual([['coretemp_0'], undefined]);
    expect(rig.logged(/add "disks" to "discover"/)).toHaveLength(1);
  });

  test('leaves a listed disk to be read at every poll', async () => {
    const { rig, disk } = await startDisk(31, { devices: { [id]: { driver: 'hwmon', chip: id } } });
    expect(await commandsIn(rig, disk, 10 * minute)).toBeGreaterThanOrEqual(20);
    expect([rig.value(`${id}/temperature/temp1`), rig.value(`${id}/flag/asleep`)]).toEqual(['31', undefined]);
  });
});

describe('a discovered disk', () => {
  test.each(['reads', 'writes'])('gets no command until it %s, then one a minute for five', async (kind) => {
    const { rig, disk } = await startDisk(31, { alerts: { gone: { match: `${id}/temperature/*`, missing: '2m' } } });
    await rig.advance(20 * minute);
    expect([disk.commands, rig.values(id)]).toMatchObject([0, { ...asleep, 'alert/gone': 'OFF' }]);
    disk.work(kind);
    await rig.advance(minute);
    expect(rig.values(id)).toMatchObject({ 'temperature/temp1': '31', 'flag/asleep': 'OFF' });
    await rig.advance(20 * minute);
    expect([disk.commands, rig.history(`${id}/alert/gone`).includes('ON')]).toEqual([5, false]);
    expect(rig.values(id)).toMatchObject(asleep);
  });

  test.each(['1s', '1h'])('that is busy is read at once and each minute, with an interval of %s', async (interval) => {
    const { rig, disk } = await startDisk(31, { interval }, { isBusy: true });
    expect(rig.value(`${id}/temperature/temp1`)).toBe('31');
    expect(await commandsIn(rig, disk, 10 * minute)).toBe(10);
  });

  test('is left alone even by a kernel that counts the temperature command as a read', async () => {
    const { rig, disk } = await startDisk(31);
    disk.onCommand = () => disk.work('reads');
    disk.work();
    expect(await commandsIn(rig, disk, 20 * minute)).toBe(5);
  });

  test('whose work is not counted is read each minute, with a warning', async () => {
    const { rig, disk } = await startDisk(31, {}, { files: { 'device/block/sda/queue/iostats': 0 } });
    expect(await commandsIn(rig, disk, 10 * minute)).toBe(10);
    expect(rig.logged(/does not count its work/)).toHaveLength(1);
  });

  test('that has just worked is still read after a reload', async () => {
    const { rig, disk } = await startDisk(31, {}, { isBusy: true });
    disk.isBusy = false;
    await reload(rig);
    await rig.advance(minute);
    expect(rig.history(`${id}/flag/asleep`)).not.toContain('ON');
  });

  test('is asked once by a command that reads once', async () => {
    const rig = new Rig();
    const disk = addDisk(rig.hardware.sysfs, 31);
    const read = inspect(rig.app(slowly), ({ devices }) => devices.get(id).measured.map(({ value }) => value));
    expect([await rig.finish(read), disk.commands]).toEqual([[31, false], 1]);
  });
});

describe('an alert', () => {
  test('keeps an idle disk read while it is pending or raised, also over a restart', async () => {
    const { rig, disk } = await startDisk(55, { alerts: { hot: { match: '*/temperature/*', above: 50, for: '8m' } } });
    disk.work();
    await rig.advance(15 * minute);
    expect(rig.value(`${id}/alert/hot`)).toBe('ON');
    await rig.restart();
    disk.warm(40);
    await rig.advance(10 * minute);
    expect(rig.values(id)).toMatchObject({ ...asleep, 'alert/hot': 'OFF' });
  });

  test('on the sleep itself does not end it', async () => {
    const { rig, disk } = await startDisk(31, { alerts: { naps: { match: `${id}/flag/asleep`, is: 'ON' } } });
    await rig.advance(10 * minute);
    expect([rig.value(`${id}/alert/naps`), disk.commands]).toEqual(['ON', 0]);
  });
});

describe('a fan', () => {
  const points = [
    [35, 0],
    [55, 100],
  ];

  async function startCooled(celsius, pwm1) {
    let disk;
    const prepare = ({ hardware }) => (disk = addDisk(hardware.sysfs, celsius));
    const bench = await startFan('nct6798', { config: slowly, listing: pwm1 && { fans: { pwm1 } }, prepare });
    await bench.rig.advance(2 * minute);
    return { ...bench, disk, duty: () => Math.round(bench.fan.duty()) };
  }

  const following = (line) => ({ curves: { 'drivetemp*/temperature/*': line }, may_stop: true, min_duty: 30 });

  test('follows a disk that is idle and warm from the start, until it has cooled', async () => {
    const { rig, disk, duty } = await startCooled(47, following(points));
    await rig.advance(6 * minute);
    expect(duty()).toBe(60);
    disk.warm(35);
    expect(await commandsIn(rig, disk, 5 * minute)).toBe(1);
    expect(rig.values(id)).toMatchObject(asleep);
  });

  test.each([
    ['keeps its floor', false, 30],
    ['with an optional curve stops', true, 0],
  ])('%s beside a cool disk, which is asked once, and not again at a reload', async (_, optional, expected) => {
    const { rig, disk, duty } = await startCooled(30, following({ points, optional }));
    await reload(rig);
    await rig.advance(5 * minute);
    expect([duty(), disk.commands]).toEqual([expected, 1]);
    expect(rig.values('board')).toMatchObject({ 'alarm/pwm1_input': 'OFF', 'text/fan_control': 'ready' });
  });

  test('does not take a disk that fails to answer for one that sleeps', async () => {
    const { rig, disk, duty } = await startCooled(30, following(points));
    disk.chip.fail('temp1_input', 'EIO');
    disk.work();
    await rig.advance(8 * minute);
    expect([duty(), rig.value('board/alarm/pwm1_input')]).toEqual([100, 'ON']);
  });

  test('stays at full speed while an idle disk is critical, also over a reload', async () => {
    const { rig, disk, drive, duty, fan } = await startCooled(40);
    await drive(40);
    disk.warm(71);
    disk.work();
    await rig.advance(7 * minute);
    fan.writes.length = 0;
    await reload(rig);
    await rig.advance(2 * minute);
    expect([duty(), fan.writes.filter((write) => write.duty < 100)]).toEqual([100, []]);
    disk.warm(60);
    await rig.advance(3 * minute);
    expect([duty(), rig.value(`${id}/flag/asleep`)]).toEqual([40, 'ON']);
  });

  test("in the manual's NAS loses no device that is found by default", () => {
    expect(manualConfig('A NAS').discover).toEqual([...parseConfig('', 'config.yaml', {}).discover, 'disks']);
  });

  test("in the manual's NAS follows the warmest disk, and lets the others sleep", async () => {
    const rig = new Rig();
    const { sysfs } = rig.hardware;
    const board = addBoard(sysfs);
    addCpu(sysfs);
    const [cool, warm] = [33, 46].map((celsius, at) => addDisk(sysfs, celsius, { number: at + 1 }));
    await rig.start({ ...manualConfig('A NAS'), interval: '10s' });
    await rig.advance(5 * minute);
    expect([Math.round(board.get('pwm1') / 2.55), cool.commands, warm.commands]).toEqual([65, 1, 6]);
    expect(rig.logs.filter(({ level }) => level !== 'info')).toEqual([]);
  });
});
