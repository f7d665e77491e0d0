import { direct } from '../../../codecs/direct.js';
import { quantities, type Quantity } from '../standard/quantities.js';
import type { ChipProfile } from './profile.js';

const { vin, iin, pin, vout, iout, pout, temp1, temp2, temp3 } = quantities;
const vmon: Quantity = { kind: 'voltage', stem: 'vmon', label: 'Monitored voltage', code: 0xc8, class: 'vin' };
const onBothPages = [iin, pin, vout, iout, pout, temp1, temp3];
const [whole, hundredths] = [direct(1, 0, 0), direct(1, 0, 2)];

export const isl69260: ChipProfile = {
  manufacturer: 'Renesas',
  identify: () => ({
    pages: [
      { page: 0, readings: [vin, vmon, temp2, ...onBothPages] },
      { page: 1, readings: onBothPages },
    ],
    formats: {
      vin: hundredths,
      iin: hundredths,
      vout: direct(1, 0, 3),
      iout: direct(1, 0, 1),
      pin: whole,
      pout: whole,
      temperature: whole,
    },
  }),
};
