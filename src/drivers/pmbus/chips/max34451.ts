import { direct } from '../../../codecs/direct.js';
import { hexCode } from '../../../transport/i2c/backend.js';
import type { SetupRegister } from '../device/setup-verifier.js';
import { limitAt, quantities, withLimits, type Quantity } from '../standard/quantities.js';
import { PmbusCommand } from '../wire/commands.js';
import { readUntilAgreed } from '../wire/verified-reads.js';
import { expectMaxim, range } from './maxim.js';
import type { ChipProfile, PagePlan } from './profile.js';

const channelConfig = 0xe4;

const voltage = withLimits(quantities.vout, 'lcrit', 'min', 'max', 'crit');
const temperature = withLimits(quantities.temp1, 'max', 'crit');

/** On most revisions, the overcurrent warning and fault limits have each other's standard codes. */
function current(revision: number): Quantity {
  const [warning, fault] = revision >= 0x12 && revision <= 0xff ? [0x4a, 0x46] : [0x46, 0x4a];
  return { ...withLimits(quantities.iout), limits: [limitAt('max', warning, 5), limitAt('crit', fault, 7)] };
}

export const max34451: ChipProfile = {
  manufacturer: 'Maxim',
  skipStatusCheck: true,
  pageGap: 0.05,
  async identify({ bus }) {
    await expectMaxim(bus, 'MAX34451', 0x59);
    bus.paged = true;
    const revision = await readUntilAgreed(() => bus.link.readWord(PmbusCommand.mfrRevision));
    const withoutStatus = (quantity: Quantity): Quantity => ({ ...quantity, status: undefined });
    const inputs: Partial<Record<number, Quantity>> = {
      0x10: voltage,
      0x20: voltage,
      0x21: withoutStatus(voltage),
      0x22: current(revision),
      0x23: withoutStatus(current(revision)),
    };

    const pages: PagePlan[] = [];
    const setup: SetupRegister[] = [];
    const read = async (): Promise<number> => (await bus.link.readWord(channelConfig)) & 0x3f;
    for (const page of range(0, 15)) {
      const value = await bus.read(page, () => readUntilAgreed(read));
      const quantity = inputs[value];
      if (!quantity) continue;
      pages.push({ page, readings: [quantity] });
      setup.push({ page, name: 'channel configuration', read, value });
    }
    pages.push(...range(16, 20).map((page) => ({ page, readings: [temperature] })));

    const [vout, iout] =
      revision === 0x14 ? [direct(125, 0, 0), direct(250, 0, -1)] : [direct(1, 0, 3), direct(1, 0, 2)];
    const identity = { model: 'MAX34451', firmware: hexCode(revision, 4) };
    return { pages, setup, identity, formats: { vout, iout, temperature: direct(1, 0, 2) } };
  },
};
