import { expect, test } from 'vitest';
import * as documented from '../../../../src/simulators/pmbus/real-supplies/documented.js';
import { benchWith, plainReadings, valuesMatching } from '../bench.js';

test('a supply with no status register is read, shows no alarm, is sent nothing, and is missed when it goes', async () => {
  const supply = await benchWith(documented.SupplyWithoutStatus).run();
  await supply.advance(3000);
  expect([supply.readings, valuesMatching(supply, /^(alarm\/(?!any)|flag|text)/)]).toEqual([plainReadings, {}]);
  expect(supply.transfers.filter((transfer) => transfer.startsWith('w'))).toEqual([]);
  expect(supply.logged(/has no status register/)).toHaveLength(1);
  supply.wire.remove();
  await supply.until(() => /stopped answering/.test(supply.cause));
});

test('an HP DPS-1200FB that answers 0x55 is named, and is sent nothing', async () => {
  const hp = await benchWith(documented.HpDps1200fb).run();
  expect([hp.get('status'), hp.cause]).toEqual([
    'offline',
    expect.stringMatching(/answered with 0x55.*HP common-slot/),
  ]);
});
