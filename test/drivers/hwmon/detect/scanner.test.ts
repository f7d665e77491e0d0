import { expect, test } from 'vitest';
import { addCpu, addDrive } from '../../../../src/simulators/desktop.js';
import { SimulatedFile } from '../../../../src/simulators/sysfs-tree.js';
import { Rig } from '../../../support/rig.js';
import { onlineIds } from '../support.js';

const pci = 'pci0000:00/0000:00:14.0';

// Each path is given the numbers that a boot hands out.
test.each([
  ['pci-0000_00_14_0', (n) => `${pci}/nvme/nvme${n}`],
  ['pci-0000_00_14_0', (n) => `${pci}/ieee80211/phy${n}`],
  ['pci-0000_00_14_0_usb_4_2', (n) => `${pci}/usb${n}/${n}-4/${n}-4.2/${n}-4.2:1.0`],
  ['pci-0000_00_14_0_piix4_port_2_18', (n) => `${pci}/i2c-${n}/${n}-0018`],
  ['pci-0000_00_14_0_piix4_port_2_70_mux_1_4c', (n) => `${pci}/i2c-${n}/${n}-0070/i2c-1${n}/1${n}-004c`],
  ['pci-0000_00_14_0_ata2_0_0_0', (n) => `${pci}/ata${n}/host${n}/target${n}:0:0/${n}:0:0:0`],
  ['fe204000_spi_cs1', (n) => `platform/fe204000.spi/spi_master/spi${n}/spi${n}.1`],
  // A 1-Wire serial number without letters looks like a USB port. Its id lasts all the same, so it must not change.
  ['w1_bus_master1_000005123456', () => 'w1_bus_master1/28-000005123456'],
  ['28-000005a23456', () => 'w1_bus_master1/28-000005a23456'],
  ['virtual', (n) => `virtual/thermal/thermal_zone${n}`],
])('the location %s survives a reboot', async (location, pathAt) => {
  const rig = new Rig();
  const { sysfs } = rig.hardware;
  for (const n of [1, 7]) {
    const put = (path, text) => sysfs.tree.put(`devices/${pci}/${path}`, new SimulatedFile(text, 0o444));
    put(`i2c-${n}/name`, `SMBus PIIX4 adapter port 2 at 0b${n}0`);
    put(`i2c-${n}/${n}-0070/i2c-1${n}/name`, `i2c-${n}-mux (chan_id 1)`);
    put(`ata${n}/ata_port/ata${n}/port_no`, '2');
    const chip = sysfs.add({ device: pathAt(n), files: { name: 'Odd:Name', temp1_input: 1000 * n } }).plug(n);
    await rig.start();
    expect(rig.value(`odd_name_${location}/temperature/temp1`)).toBe(String(n));
    await rig.stop();
    chip.unplug();
  }
});

test('identical chips keep their ids and have names of their own when their numbers are swapped', async () => {
  const rig = new Rig();
  const { sysfs } = rig.hardware;
  const chips = [addCpu(sysfs, 0), addCpu(sysfs, 1), addDrive(sysfs, 'S1A'), addDrive(sysfs, 'S2B', '0000:03:00.0')];
  chips.forEach((chip, at) => chip.set({ temp2_input: 1000 * (at + 1) }));
  const topics = ['coretemp_0', 'coretemp_1'].map((id) => `${id}/temperature/core_0`);
  topics.push('nvme_s1a/temperature/sensor_1', 'nvme_s2b/temperature/sensor_1');
  await rig.start();
  expect(topics.map((topic) => rig.value(topic))).toEqual(['1', '2', '3', '4']);
  expect(new Set(onlineIds(rig).map((id) => rig.info(id).name)).size).toBe(4);

  for (const chip of chips) chip.unplug();
  for (const chip of chips.toReversed()) chip.plug();
  await rig.advance(5000);
  expect(topics.map((topic) => new Set(rig.history(topic)))).toEqual(
    ['1', '2', '3', '4'].map((own) => new Set([own, 'None'])),
  );
  expect(onlineIds(rig)).toHaveLength(4);
});

test('drives with one serial number, or none, go by their location', async () => {
  const rig = new Rig();
  ['SAME1', 'SAME1', '0000'].forEach((serial, at) =>
    addDrive(rig.hardware.sysfs, serial, `0000:0${at}:00.0/nvme/nvme${at}`),
  );
  await rig.start();
  expect(onlineIds(rig)).toEqual(['nvme_pci-0000_00_00_0', 'nvme_pci-0000_01_00_0', 'nvme_pci-0000_02_00_0']);
});

test('chips of one name on one parent are told apart by their files, and else with a warning', async () => {
  const rig = new Rig();
  const add = (files) => rig.hardware.sysfs.add({ device: 'platform/wmi', files: { name: 'asus', ...files } });
  const chips = [add({ fan1_input: 900 }), add({ temp1_input: 30_000 })];
  await rig.start();
  const values = () => onlineIds(rig).map((id) => [id, rig.values(id)]);
  const before = values();
  expect(before).toHaveLength(2);
  chips[0].plug(9);
  await rig.restart();
  expect(values()).toEqual(before);
  expect(rig.logged(/may swap/)).toEqual([]);

  add({ temp1_input: 31_000 });
  await rig.until(() => onlineIds(rig).length === 3);
  expect(rig.logged(/may swap/)).toHaveLength(1);
});

test('a chip is picked up while running, and keeps its entities when it vanishes', async () => {
  const rig = await new Rig().start();
  const drive = addDrive(rig.hardware.sysfs, 'S1A');
  await rig.until(() => rig.value('nvme_s1a/status') === 'online', 3000);
  const announced = rig.discovery('nvme_s1a');
  drive.unplug();
  await rig.advance(3000);
  expect(rig.value('nvme_s1a/status')).toBe('offline');
  expect(rig.value('nvme_s1a/temperature/composite')).toBe('None');
  expect(rig.discovery('nvme_s1a')).toEqual(announced);
});

test('a channel that a chip gains is picked up', async () => {
  const rig = new Rig();
  addCpu(rig.hardware.sysfs);
  await rig.start();
  rig.hardware.sysfs.tree.put(
    'devices/platform/coretemp.0/hwmon/hwmon0/temp9_input',
    new SimulatedFile('39000', 0o444),
  );
  await rig.until(() => rig.value('coretemp_0/temperature/temp9') === '39', 65_000);
});

test('a listing never guesses between identical chips, nor takes another than the one that it names', async () => {
  const rig = new Rig();
  addCpu(rig.hardware.sysfs, 0);
  const second = addCpu(rig.hardware.sysfs, 1);
  await rig.start({ devices: { cpu: { driver: 'hwmon', chip: 'coretemp' } } });
  expect(rig.info('cpu').cause).toMatch(/"chip: coretemp_0" or "chip: coretemp_1"/);
  second.unplug();
  await rig.restart({ devices: { coretemp_1: { driver: 'hwmon', chip: 'coretemp' } } });
  expect(onlineIds(rig)).toEqual(['coretemp_0']);
});

test('a drive whose serial number hangs is not published under another id', async () => {
  const rig = new Rig();
  addCpu(rig.hardware.sysfs);
  const release = addDrive(rig.hardware.sysfs, 'S1A').hang('device/serial');
  await rig.start();
  await rig.advance(10_000);
  expect(onlineIds(rig)).toEqual(['coretemp_0']);
  expect(rig.logged(/serial number cannot be read/)).toHaveLength(1);
  release();
  await rig.advance(3000);
  expect(onlineIds(rig)).toEqual(['coretemp_0', 'nvme_s1a']);
});

test('a label or serial number that fails for a moment changes no id and no topic', async () => {
  const rig = new Rig();
  const drive = addDrive(rig.hardware.sysfs, 'S1234');
  for (const name of ['device/serial', 'temp1_label']) {
    let failures = 3;
    drive.file(name).onAccess = () => drive.fail(name, failures-- > 0 ? 'EIO' : undefined);
  }
  drive.fail('temp2_label', 'EBUSY');
  await rig.start();
  expect(rig.info('nvme_s1234').cause).toMatch(/temp2_label does not answer \(EBUSY\)/);
  drive.fail('temp2_label', undefined);
  await rig.advance(2000);
  expect(onlineIds(rig)).toEqual(['nvme_s1234']);
  const topics = rig.broker.messages.all.flatMap(({ topic }) => /\/temperature\/(.*)/.exec(topic)?.[1] ?? []);
  expect(topics).toEqual(['composite', 'sensor_1']);
});
