import { hexCode } from '../../../transport/i2c/backend.js';
import { quantities } from '../standard/quantities.js';
import { wrongChip, type ChipProfile } from './profile.js';

const specialId = 0xe7;
const { vin, vout, temp1 } = quantities;

export const ltc2978: ChipProfile = {
  manufacturer: 'Analog Devices',
  sequencedOff: true,
  async identify({ bus }) {
    const id = await bus.link.readWord(specialId);
    // The last hex digit is the revision, and early parts have a different id.
    if (![0x011, 0x012].includes(id >> 4)) throw wrongChip('LTC2978', `its id is ${hexCode(id, 4)}`);
    return {
      pages: Array.from({ length: 8 }, (_, page) => ({ page, readings: page ? [vout] : [vin, vout, temp1] })),
      identity: { model: 'LTC2978', firmware: hexCode(id, 4) },
    };
  },
};
