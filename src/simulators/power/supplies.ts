import type { FileContents, SimulatedChip } from '../sysfs-chip.js';
import type { SimulatedSysfs } from '../sysfs.js';

/** The supply's hwmon chip repeats these files, in thousandths instead of millionths. */
const hwmonFiles = { voltage_now: 'in0_input', current_now: 'curr1_input' };

/** A device of the power_supply class, with its hwmon chip. */
export class SimulatedSupply {
  readonly chip: SimulatedChip;

  constructor(sysfs: SimulatedSysfs, name: string, contents: FileContents) {
    const device = `platform/firmware/power_supply/${name}`;
    this.chip = sysfs.add({ device, files: { name: name.replaceAll('-', '_'), ...filesOf(contents) } });
    sysfs.tree.put(`class/power_supply/${name}`, `devices/${device}`);
  }

  set(contents: FileContents): void {
    this.chip.set(filesOf(contents));
  }
}

function filesOf(contents: FileContents): FileContents {
  const files: FileContents = {};
  for (const [file, content] of Object.entries(contents)) files[`device/${file}`] = content;
  for (const [file, hwmonFile] of Object.entries(hwmonFiles))
    if (file in contents) files[hwmonFile] = Math.round(Number(contents[file]) / 1000);
  return files;
}

/** A laptop's ACPI battery, which counts in energy, and its adapter. */
export function addLaptop(sysfs: SimulatedSysfs) {
  const battery = new SimulatedSupply(sysfs, 'BAT0', {
    type: 'Battery',
    present: 1,
    status: 'Discharging',
    capacity: 60,
    voltage_now: 11_900_000,
    voltage_min_design: 11_400_000,
    power_now: 7_250_000,
    energy_now: 27_000_000,
    energy_full: 45_000_000,
    energy_full_design: 50_000_000,
    serial_number: 'SIM0077',
  });
  return { battery, adapter: new SimulatedSupply(sysfs, 'AC', { type: 'Mains', online: 0 }) };
}
