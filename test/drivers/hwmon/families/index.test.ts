import { readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { families, familyOf } from '../../../../src/drivers/hwmon/families/index.js';
import { channelFiles } from '../../../../src/simulators/desktop.js';
import { entities, startChip } from '../support.js';

/** Chip names as Linux gives them, each with the labels that its driver uses, by type. */
const chips = {
  acpi_fan: {},
  acpitz: {},
  amd_energy: { energy: 'Ecore012,Esocket1' },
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
  ina3221: { in: 'VDD_IN,VDD_CPU_GPU_CV,VDD_SOC,VDDQ_VDD2_1V8AO' },
  ina4230: { in: 'vcca_3v3_s0,vdd0v75_gpu_s0' },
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
  sfp_eth3: { power: 'TX_power,RX_power', curr: 'bias' },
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
    const files = readdirSync(new URL('../../../../src/drivers/hwmon/families', import.meta.url));
    expect(new Set(families).size).toBe(files.filter((file) => !/^(all|index|family|super-io)\./.test(file)).length);
    expect(families.filter(({ title, titles }) => !title && !titles).map(({ chips }) => chips)).toEqual([]);
  });

  test('is the only one for its chips', () => {
    const counts = Object.keys(chips).map((name) => [name, families.filter(({ chips }) => chips.test(name)).length]);
    expect(counts.filter(([, count]) => count !== 1)).toEqual([]);
    for (const name of Object.keys(unknownChips)) expect(families).not.toContain(familyOf(name));
  });

  test('fills in its words only from groups that its patterns have', () => {
    for (const [pattern, words, options] of families.flatMap(({ labels = [], titles = [] }) => [
      ...labels,
      ...titles,
    ])) {
      const groups = new RegExp(`${pattern.source}|`).exec('').length - 1;
      const used = [...`${words} ${options?.name}`.matchAll(/\$(\d)/g)].map(([, group]) => Number(group));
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
    [
      { name: 'nct6791', temp1_label: 'SYSTIN', temp1_input: 30_000, temp3_label: 'AUXTIN0', temp3_input: 24_000 },
      ['System temperature'],
    ],
    [{ name: 'ina3221', in1_label: 'N/C', in1_input: 0, curr1_input: 0 }, []],
    [{ name: 'example', in1_label: 'vcc_1v8_pll_s3', in1_input: 1800 }, ['(1.8 V PLL voltage)']],
    [{ name: 'scpi_sensors', temp1_label: 'aml_thermal', temp1_input: 40_000 }, ['SoC temperature']],
    [{ name: 'acpi_fan', fan1_input: 0, power1_input: 500_000 }, ['Fan speed']],
    [
      { name: 'zenergy', energy1_label: 'Ecore000', energy1_input: 5, energy2_label: 'Esocket0', energy2_input: 9 },
      ['Socket 0 energy', 'Socket 0 power'],
    ],
    [{ name: 'tcpm_source_psy_4_0022', in0_input: 20_000, curr1_input: 3000 }, []],
  ])('of %j is %j', async (files, names) => {
    expect(enabled((await startChip(files)).rig)).toEqual(names);
  });
});

test.each([
  ['cpuss0_thermal', 'CPU cluster 0'],
  ['cpu4_top_thermal', 'CPU 4 top'],
  ['gpuss_1_thermal', 'GPU 1'],
  ['battery', 'Battery sensor'],
  ['sbs_7_000b', 'Battery sensor'],
  ['cpu2_1_btm_thermal', 'CPU 2 1 bottom'],
  ['soc_dts1', 'SoC 1'],
  ['cpu3-thermal', 'CPU 3'],
  ['xyz_skin_therm', 'Case'],
  ['B0D4', 'CPU'],
  ['SEN2', 'Board sensor 2'],
  ['INT3400 Thermal', 'Board sensor'],
  ['q6_hvx_thermal', 'DSP'],
])('the thermal zone %s is called %s', async (name, title) => {
  const { rig } = await startChip({ name, temp1_input: 40_000 }, { device: 'virtual/thermal/thermal_zone3' });
  expect(rig.info('chip').name).toBe(title);
});

test.each([
  ['acme_ec', 'platform/acme', 'fan1', 'Mainboard'],
  ['acme_cpu_hwmon', 'platform/acme', 'temp1', 'CPU'],
  ['acme', 'pci0000:00/0000:05:00.0', 'temp1', 'Expansion card'],
  ['hdc3020', 'platform/soc/i2c-1/1-0044', 'temp1 humidity1', 'Humidity sensor'],
  ['tmp117', 'platform/soc/i2c-1/1-0048', 'temp1', 'Temperature sensor'],
  ['ltc4215', 'platform/soc/i2c-1/1-0048', 'in1 curr1', 'Power monitor'],
  ['crps185', 'platform/soc/i2c-1/1-0058', 'curr1 power1 fan1', 'Power supply'],
  ['octo', 'pci0000:00/0000:00:14.0/usb1/1-4', 'fan1', 'Octo'],
])('the chip %s on %s with %s is called %s', async (name, device, stems, title) => {
  const files = Object.fromEntries(stems.split(' ').map((stem) => [`${stem}_input`, 900]));
  const { rig } = await startChip({ name, ...files }, { device });
  expect(rig.info('chip').name).toBe(title);
});
