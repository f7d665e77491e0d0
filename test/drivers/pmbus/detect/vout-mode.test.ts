import { describe, expect, test } from 'vitest';
import { allPages } from '../../../../src/simulators/pmbus/chip.js';
import { SupermicroPws441 } from '../../../../src/simulators/pmbus/real-supplies/captured.js';
import * as documented from '../../../../src/simulators/pmbus/real-supplies/documented.js';
import { benchWith, plainReadings } from '../bench.js';

describe('a VOUT_MODE that fails its probe', () => {
  test.each(['pi', 'intel'])('is believed on a Supermicro PWS-441P-1H, through a %s', async (adapter) => {
    const supermicro = await benchWith(SupermicroPws441, { address: 0x3c, adapter }).run();
    expect(supermicro.readings).toEqual({
      ...{ 'voltage/vin': '241', 'voltage/vout1': '12.199', 'current/iout1': '2.188', 'temperature/temp1': '33' },
      ...{ 'fan/fan1': '3040', 'power/pout1': '26', 'power/pin': '47' },
    });
    expect([supermicro.get('setting/pwm1'), supermicro.info('chip').details.pec]).toEqual(['30', true]);
  });

  test.each([{}, { chip: 'pfe1100' }])('is believed on a Bel PFE1100 (%j)', async (listing) => {
    const bel = await benchWith(documented.BelPfe1100).run(listing);
    expect([bel.readings, bel.alarmsOn]).toEqual([plainReadings, []]);
  });

  test('is not believed against power and current, and the advice names no exponent to try', async () => {
    const supermicro = benchWith(SupermicroPws441);
    supermicro.chip.cell(allPages, 0x20).value = 0x18;
    await supermicro.run();
    expect(supermicro.get('voltage/vout1')).toBe('None');
    expect(supermicro.logged(/vout1 is None/)).toEqual([
      expect.stringMatching(/"vout_exponent"\D*from the data sheet\D*$/),
    ]);
  });
});
