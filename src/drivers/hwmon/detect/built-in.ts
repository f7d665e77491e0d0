import type { Family } from '../families/family.js';

const externalBus = /\/(i2c-\d+|spi\d+(\.\d+)?|w1_bus_master\d+|usb\d+)\//;
/** Thermistors and analogue inputs are platform devices, wherever their wires lead. */
const probeNames = /^(iio|w1_|ntc|ncp\d\d[wx]|b57\d{3}|ssg1404)|thermistor|adc_therm/;

/**
 * Whether a chip measures a part of the computer. One on a bus that leads out of the case may be a probe in a freezer,
 * and so may one in a tree of plain files.
 */
export function isBuiltIn({ builtIn }: Family, name: string, device: string): boolean {
  return builtIn ?? (device.startsWith('devices/') && !externalBus.test(`${device}/`) && !probeNames.test(name));
}
