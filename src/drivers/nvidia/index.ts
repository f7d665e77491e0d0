import type { Values } from '../../schema/field.js';
import { matching } from '../../schema/scalars.js';
import type { Driver } from '../driver.js';
import { scanOnChange } from '../folder-scan.js';

const driverFolder = 'bus/pci/drivers/nvidia';
const options = {
  pci: matching(
    'Picks one of several cards.',
    'a PCI address such as 0000:01:00.0',
    /^[0-9a-f]{4,}:[0-9a-f]{2}:[0-9a-f]{2}\.[0-7]$/,
  ),
};

export const nvidia: Driver<Values<typeof options>> = {
  name: 'nvidia',
  discovery: 'nvidia',
  options,
  scanner: (hardware) =>
    scanOnChange(hardware.sysfs, driverFolder, async () => (await import('./scan.js')).nvidiaScanner(hardware)),
};
