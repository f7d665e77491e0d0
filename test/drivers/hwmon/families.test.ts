import { readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { families, familyOf } from '../../../src/drivers/hwmon/families/index.js';
import { addCpu, addDrive, channelFiles } from '../../../src/simulators/desktop.js';
import { Rig } from '../../support/rig.js';
import { entities, observe, onlineIds, startChip } from './support.js';

/** Chip names as Linux gives them, each with the labels that its driver uses, by type. */
const chips = {
  acpitz: {},
  amdgpu: { temp: 'edge,junction,mem', in: 'vddgfx,vddnb', power: 'slowPPT,fastPPT', freq: 'sclk,mclk' },
  applesmc: { temp: 'TC0P,Th1H' },
  asus: { fan: 'cpu_fan,gpu_fan,mid_fan' },
  asusec: { temp: 'T_Sensor,Water_In,Water_Block_Out,Extra_1', fan: 'CPU_Opt,VRM HS,Water_Flow' },
  BAT1: {},
  bigcore0_thermal: {},
  center_thermal: {},
  coretemp: { temp: 'Package id 0,Core 0' },
  corsaircpro: { fan: 'fan1 4pin,fan2 other' },
  corsairpsu: {},
  cpu_thermal: {},
  cros_ec: { temp: 'local_f75397@4c,cpu_f75303@4d,cpu@4c,battery_temp@b,ddr_f75303@4d,peci-temp' },
  dell_ddv: {},
  dell_smm: { temp: 'CPU,SODIMM,Other,Other', fan: 'Processor Fan,Video Fan' },
  drivetemp: {},
  enp3s0: { temp: 'PHY Temperature,MAC Temperature' },
  f71889ed: {},
  gigabyte_wmi: {},
  gpu_thermal: {},
  hidpp_battery_3: {},
  ibmpowernv: { temp: 'Chip 0 Core 4,Chip 0 Nest', power: 'APSS 1' },
  ina226: {},
  ina3221: { in: 'VDD_IN,VDD_CPU_GPU_CV,VDD_SOC' },
  it8688: {},
  iwlwifi_4: {},
  k10temp: { temp: 'Tctl,Tdie,Tccd1' },
  max31785: {},
  mt7915_phy1: {},
  nct6686: { temp: 'PECI 0.0,PCH CHIP,AMD TSI Addr 9ah', in: 'VIN3,VBAT' },
  nct6799: {
    temp: 'SYSTIN,CPUTIN,AUXTIN5,PECI/TSI Agent 0 Calibration,PCH_DIM0_TEMP,SMBUSMASTER 0,TSI1_TEMP,BYTE_TEMP0',
  },
  nouveau: { in: 'GPU core' },
  nvme: { temp: 'Composite,Sensor 1' },
  occ: {},
  octo: { temp: 'Sensor 1,Virtual sensor 2', fan: 'Fan 1 speed,Flow speed [dL/h]' },
  pch_cannonlake: {},
  power_meter: {},
  pwmfan: {},
  radeon: {},
  rog_ryujin: { temp: 'Coolant temp', fan: 'Pump speed' },
  rp1_adc: {},
  rpi_volt: {},
  sch5627: {},
  spd5118: {},
  thinkpad: { temp: 'CPU,GPU' },
  'ucsi_source_psy_USBC000:002': {},
  w1_slave_temp: {},
  w83627dhg: { temp: 'SYSTIN,AUXTIN' },
  xe: { temp: 'pkg,vram,vram_ch_2,mctrl', energy: 'card,pkg' },
  z53: { temp: 'Coolant temp', fan: 'Pump speed,Fan speed' },
};
const unknownChips = {
  acme_board_ec: { temp: 'sys_temp,MB_AUX1,inlet_tmp112@48', in: 'vddgfx', power: 'PPT' },
  'acme_0000:03:00.0': {},
  tps546d24: { in: 'vin,vcap,vout1', curr: 'iin,iout1,iout1.0', power: 'pin,pout1' },
};
const jargon =
  /[_@]|tmp\d|\d:\d|\(temp|vdd|ppt|[sm]clk|\b(pkg|[vip](in|out)\d*|tctl|tccd\d|\w+tin\d?|peci|tsi|pch|psy|hwmon|temp)\b/i;

describe('every family', () => {
  test('has a file of its own and a title', () => {
    const files = readdirSync(new URL('../../../src/drivers/hwmon/families', import.meta.url));
    expect(new Set(families).size).toBe(files.filter((file) => !/^(index|family|super-io)\./.test(file)).length);
    expect(families.filter(({ title, titles }) => !title && !titles).map(({ chips }) => chips)).toEqual([]);
  });

  test('is the only one for its chips', () => {
    const counts = Object.keys(chips).map((name) => [name, families.filter(({ chips }) => chips.test(name)).length]);
    expect(counts.filter(([, count]) => count !== 1)).toEqual([]);
    for (const name of Object.keys(unknownChips)) expect(families).not.toContain(familyOf(name));
  });

  test('fills in its words only from groups that its patterns have', () => {
    for (const [pattern, words, look] of families.flatMap(({ labels = [], titles = [] }) => [...labels, ...titles])) {
      const groups = new RegExp(`${pattern.source}|`).exec('').length - 1;
      const used = [...`${words} ${look?.name}`.matchAll(/\$(\d)/g)].map(([, group]) => Number(group));
      expect(Math.max(0, ...used), words).toBeLessThanOrEqual(groups);
    }
  });

  test.each(Object.entries({ ...chips, ...unknownChips }))('%s is shown in plain words', async (name, labels) => {
    const files = { name, temp1_input: 40_000, temp1_alarm: 0, in0_input: 900, in1_input: 1200, fan1_input: 800 };
    for (const [type, texts] of Object.entries(labels)) {
      texts
        .split(',')
        .forEach((label, at) => Object.assign(files, channelFiles(`${type}${at + 1}`, { label, input: 41_000 })));
    }
    const { rig } = await startChip(files);
    const { device, components } = rig.discovery('chip');
    const names = Object.values(components).map((entity) => entity.name);
    expect([device.name, device.model ?? '', ...names].filter((text) => jargon.test(text))).toEqual([]);
    expect(names.filter((text, at) => names.indexOf(text) !== at)).toEqual([]);
  });
});

describe('what starts enabled', () => {
  const enabled = (rig) =>
    Object.values(entities(rig, 'chip')).flatMap(({ name, enabled_by_default, entity_category }) =>
      enabled_by_default === false ? [] : entity_category ? `(${name})` : name,
    );
  const cores = { temp2_label: 'Core 0', temp2_input: 40_000 };

  test.each([
    [{ name: 'coretemp', temp1_label: 'Package id 0', temp1_input: 41_000, ...cores }, ['Temperature']],
    [{ name: 'coretemp', ...cores }, ['Core 0 temperature']],
    [{ name: 'nct6791', in0_input: 900, in1_input: 1000, in8_input: 3100 }, ['(Vcore)', '(Vbat)']],
    [{ name: 'ina219', in0_input: 9, in1_input: 5000 }, ['(Shunt voltage)', 'Bus voltage']],
    [{ name: 'example', freq1_label: 'sclk', freq1_input: 3e8 }, ['(Core clock)']],
    [{ name: 'tcpm_source_psy_4_0022', in0_input: 20_000, curr1_input: 3000 }, []],
  ])('of %j is %j', async (files, names) => {
    expect(enabled((await startChip(files)).rig)).toEqual(names);
  });
});

test.each([
  ['cpuss0_thermal', 'CPU cluster 0'],
  ['cpu4_top_thermal', 'CPU 4 top'],
  ['gpuss_1_thermal', 'GPU 1'],
  ['battery', 'Battery'],
  ['B0D4', 'CPU'],
  ['SEN2', 'Board sensor 2'],
  ['INT3400 Thermal', 'Thermal zone'],
  ['q6_hvx_thermal', 'Thermal zone'],
])('the thermal zone %s is called %s', async (name, title) => {
  const { rig } = await startChip({ name, temp1_input: 40_000 }, { device: 'virtual/thermal/thermal_zone3' });
  expect(rig.info('chip').name).toBe(title);
});

test('twins are told apart briefly', async () => {
  const rig = new Rig();
  const { sysfs } = rig.hardware;
  for (const socket of [1, 0]) addCpu(sysfs, socket);
  addDrive(sysfs, 'S4EW0071K');
  addDrive(sysfs, 'S4EW0983M', '0000:03:00.0/nvme/nvme1');
  for (const address of ['18', '1a']) {
    sysfs.add({ device: `pci0000:00/0000:00:1f.4/i2c-3/3-00${address}`, files: { name: 'jc42', temp1_input: 30_000 } });
  }
  await rig.start();
  expect(onlineIds(rig).map((id) => rig.info(id).name)).toEqual([
    'CPU 1',
    'CPU 2',
    'Memory 0x18',
    'Memory 0x1a',
    'Example NVMe 1TB 071K',
    'Example NVMe 1TB 983M',
  ]);
});

describe("the kernel's counters", () => {
  const pci = 'pci0000:00/0000:00:1c.0';

  test.each([
    ['iwlwifi_1_virtual', (n) => [`iwlwifi_${n}`, 'virtual/thermal/thermal_zone1']],
    ['iwlwifi_1_virtual', (n) => [`iwlwifi_${n}_${n + 1}`, `virtual/thermal/thermal_zone${n + 1}`]],
    ['cpu_thermal_virtual', (n) => [`cpu_thermal_${n}`, `virtual/thermal/thermal_zone${n}`]],
    ['mt7925_phy0_pci-0000_00_1c_0', (n) => [`mt7925_phy${n}`, `${pci}/ieee80211/phy${n}`]],
    ['eth0_pci-0000_00_1c_0', (n) => [`eth${n}`, pci]],
    ['hidpp_battery_0_hidpp_battery_0', (n) => [`hidpp_battery_${n}`, `${pci}/power_supply/hidpp_battery_${n}`]],
    [
      'ucsi_source_psy_00081_pci-0000_00_1c_0_08',
      (n) => [`ucsi_source_psy_${n}_00081`, `${pci}/i2c-${n}/${n}-0008/power_supply/ucsi-source-psy-${n}-00081`],
    ],
    [
      'phy_01_pci-0000_00_1c_0_usb_2',
      (n) => [`usb_001:00${n}:01`, `${pci}/usb1/1-2/1-2:1.0/mdio_bus/usb-001:00${n}/usb-001:00${n}:01`],
    ],
  ])('are not in %s', async (id, at) => {
    const rig = await new Rig().start();
    for (const n of [1, 6]) {
      const [name, device] = at(n);
      const chip = rig.hardware.sysfs.add({ device, files: { name, temp1_input: 1000 * n } });
      await rig.advance(3000);
      expect([onlineIds(rig), rig.value(`${id}/temperature/temp1`)]).toEqual([[id], String(n)]);
      chip.unplug();
    }
  });

  test('two mice keep their ids in whichever order they wake', async () => {
    const rig = new Rig();
    const wake = (n, serial, in0_input) =>
      rig.hardware.sysfs.add({
        device: `${pci}/power_supply/hidpp_battery_${n}`,
        files: { name: `hidpp_battery_${n}`, in0_input, 'device/serial_number': serial },
      });
    const volts = () => [0, 1].map((n) => rig.value(`hidpp_battery_${n}_hidpp_battery_${n}/voltage/in0`));
    const mice = [wake(0, 'bb', 3900), wake(1, 'aa', 3700)];
    await rig.start();
    expect(volts()).toEqual(['3.7', '3.9']);
    for (const mouse of mice) mouse.unplug();
    wake(2, 'bb', 3800);
    await rig.advance(3000);
    expect(volts()).toEqual(['None', '3.8']);
    wake(3, 'aa', 3600);
    await rig.restart();
    expect(volts()).toEqual(['3.6', '3.8']);
  });
});

describe('an NVMe drive', () => {
  async function startDrive(devices) {
    const rig = new Rig();
    const drive = addDrive(rig.hardware.sysfs, 'S1A');
    const seen = observe(drive);
    await rig.start({ devices });
    return { rig, drive, ...seen };
  }

  test('at rest is asked for one temperature twice a minute, the rest seldom, and its limits once', async () => {
    const { rig, count } = await startDrive({});
    await rig.advance(1_195_000);
    expect(['temp1_input', 'temp2_input', 'temp1_alarm', 'temp1_max'].map(count)).toEqual([40, 10, 10, 1]);
  });

  test('that warms up is read whole at once', async () => {
    const { rig, drive } = await startDrive({});
    drive.set({ temp1_input: 39_850, temp2_input: 83_850, temp1_alarm: 1 });
    await rig.advance(31_000);
    expect(rig.values('nvme_s1a')).toMatchObject({ 'temperature/sensor_1': '83.85', 'alarm/any': 'ON' });
  });

  test('is read as often as its own listing says', async () => {
    const { rig, count } = await startDrive({ ssd: { driver: 'hwmon', chip: 'nvme', interval: '2s' } });
    await rig.advance(19_000);
    expect(['temp1_input', 'temp2_input'].map(count)).toEqual([10, 10]);
  });
});
