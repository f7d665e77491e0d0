import { describe, expect, test } from 'vitest';
import { Rig } from '../../../support/rig.js';
import { onlineIds } from '../support.js';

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
