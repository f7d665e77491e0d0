import { msiProducts } from '../../msi/models.js';
import { msiChannels, msiRails } from '../../msi/table.js';
import { outputPower } from '../../usb.js';
import type { Family } from './family.js';

const directChannels = {
  in0: msiChannels.mainsVoltage,
  ...Object.fromEntries(msiRails.map(({ voltage }, at) => [`in${at + 1}`, voltage])),
  ...Object.fromEntries(msiRails.map(({ current }, at) => [`curr${at + 1}`, current])),
  power1: outputPower,
  temp1: msiChannels.temperature,
  fan1: msiChannels.fan,
};

export const msiPsu: Family = {
  chips: /^msipsu$/,
  title: 'MSI PSU',
  manufacturer: 'MSI',
  supply: true,
  standalone: true,
  usbProducts: msiProducts,
  // Releases up to 0.2.0 named these channels after the module's labels, so only the rest is the direct driver's.
  channels: Object.fromEntries(
    Object.entries(directChannels).map(([stem, channel]) => [stem, { ...channel, name: undefined }]),
  ),
  measures: [{ scope: 'supply_output', channels: /^power1$/ }],
  fans: {
    // The module turns the supply's own 1 and 3 into hwmon's usual numbers.
    modes: { 1: 'manual', 2: 'auto' },
    whyNoControl:
      "the driver saves each duty in the supply's memory, where it would outlive the bridge and a power cut",
  },
};
