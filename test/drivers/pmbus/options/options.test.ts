import { expect, test } from 'vitest';
import { parseConfig } from '../../../../src/config/load.js';

test.each([
  [{ address: '0xb0' }, /0xb0 is an 8-bit address.*halve it to 0x58/],
  [{ address: '0x78' }, /halve it to 0x3c/],
  [{ address: 3 }, /reserved/],
  [{ address: '0x50' }, /id EEPROM of a supply at 0x58/],
  [{ chip: 'DPS-1200FB' }, /HP common-slot supplies.*do not speak PMBus/],
  [{ chip: 'max3178' }, /did you mean "max31785"/],
  [{ chip: 'adm1272' }, /needs "shunt"/],
  [{ shunt: 1 }, /for an adm1272 only/],
  [{ gpio_outputs: [1] }, /for UCD9000 sequencers only/],
  [{ pages: 2, page_list: [0] }, /either "pages" or "page_list"/],
  [{ chip: 'ucd9090', gpio_outputs: [1], gpio_release_at_exit: [2] }, /lists pin 2, which is not in "gpio_outputs"/],
  [{ page_readings: { 0: ['vin'] }, pages: 2 }, /"page_readings" names all pages and readings/],
  [{ page_readings: { 1: ['vin'], '0x01': ['vin'] } }, /each once/],
  [{ page_readings: { 255: ['vin'] } }, /the highest page is 254/],
  [{ page_list: [1, 1] }, /each once/],
  [{ chip: 'max31785', pages: 2 }, /are known; use "exclude"/],
  [{ coefficients: { iout: { m: 0 } } }, /iout\.m.*cannot be 0/],
  [{ coefficients: { iout: { m: 1 } }, formats: { iout: 'linear11' } }, /must be direct/],
  [{ formats: { vin: 'ulinear16' } }, /of vout only/],
  [{ formats: { vout: 'vr12' }, vout_exponent: -9 }, /has no vout_exponent/],
])('the config %j is refused', (listing, message) => {
  const config = { devices: { chip: { driver: 'pmbus', bus: 1, address: 0x58, ...listing } } };
  expect(() => parseConfig(JSON.stringify(config), 'test.json', {})).toThrow(message);
});
