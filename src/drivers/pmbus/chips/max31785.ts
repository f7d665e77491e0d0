// The fan modes and the second rotor follow Andrew Jeffery's work on the Linux driver.
import { direct } from '../../../codecs/direct.js';
import { keyOf } from '../../../model/channel.js';
import { hexCode } from '../../../transport/i2c/backend.js';
import type { SetupRegister } from '../device/setup-verifier.js';
import { limitAt, quantities, withLimits, type Quantity } from '../standard/quantities.js';
import { sharedStatusWord, statusRegisters } from '../standard/status.js';
import { bits, PmbusCommand, StatusCode } from '../wire/commands.js';
import type { PagedBus } from '../wire/paged-bus.js';
import { readPlausibly, readUntilAgreed } from '../wire/verified-reads.js';
import { expectMaxim, range } from './maxim.js';
import { wrongChip, type ChipProfile, type ModelParts, type PagePlan } from './profile.js';

const models: Partial<Record<number, string>> = { 0x3030: 'MAX31785', 0x3040: 'MAX31785A', 0x3061: 'MAX31785B' };
const mfr = { fanConfig: 0xf1, table: 0xf2, actualDuty: 0xf3, hoursRun: 0xf7 };
const fanConfig = 0x3a;
const [installed, rpmMode, dualTach] = [0x80, 0x40, 0x1000];
const hundredths = direct(1, 0, 2);

/** The low four bits of the fan status are a health colour, which clearing does not change. */
const fanStatus = { ...statusRegisters.fans12, latched: bits(7, 5) };
const health = ['green', 'yellow', 'orange', 'red'];

/** The chip has no STATUS_TEMPERATURE. Its temperature faults are in STATUS_MFR_SPECIFIC. */
const temperatureStatus = { ...statusRegisters.mfr, summaryBits: bits(12, 2) };

/** The lowest bit of STATUS_CML says that the fault log is full. All pages share the register, so one reads it. */
const cml = { ...statusRegisters.cml, latched: 0xfen };
const internalPage = 12;

function temperature(page: number): Quantity {
  const label = page < 12 ? `Diode ${page - 5}` : page === internalPage ? 'Internal' : `I²C sensor ${page - 12}`;
  return {
    ...withLimits(quantities.temp1),
    label: `${label} temperature`,
    status: StatusCode.mfr,
    limits: [limitAt('max', 0x51, 6), limitAt('crit', 0x4f, 5)],
    // A sensor that is switched off reads as exactly zero.
    noReadingWords: [0],
  };
}

const voltage = (page: number): Quantity => ({
  ...withLimits(quantities.vout, 'lcrit', 'min', 'max', 'crit'),
  label: `Voltage ${page - 16}`,
});

function secondRotor(bus: PagedBus, page: number): Quantity {
  const { code } = quantities.fan1;
  return {
    kind: 'fan',
    stem: 'fan',
    label: `Fan ${page + 1} second rotor`,
    code,
    class: 'fan',
    numbered: 'count',
    rank: code + 1,
    unavailable: bus.link.supports('readBytes') ? undefined : 'this I²C adapter cannot read four bytes at once',
    read: async ({ link }) => (await link.readBytes(code, 4)).readUInt16LE(2),
  };
}

/** The fan table has eight steps, each a temperature and a speed. The first byte is skipped, as it may be a count. */
async function isTableEmpty({ link }: PagedBus): Promise<boolean> {
  return (await link.readBytes(mfr.table, 32)).subarray(1).every((byte) => byte === 0);
}

function addDetails({ model, sensors, alarms }: ModelParts): void {
  const { bus } = model;
  const readHealth = async (): Promise<string | null> => {
    const status = (await bus.byte(StatusCode.fans12)) ?? 0;
    return health.findLast((_, bit) => status & (1 << bit)) ?? null;
  };
  alarms.get(internalPage)?.add({ kind: 'flag', name: 'log_full', label: 'Fault log full' }, StatusCode.cml, bits(0));
  for (const { page, channel } of sensors.filter(({ quantity }) => quantity.fan)) {
    const { name, label } = channel;
    const about = { of: keyOf(channel), visibility: 'diagnostic' } as const;
    const duty = { kind: 'duty', name: name.replace('fan', 'pwm'), label: `${label} actual duty`, ...about } as const;
    let last: number | null = null;
    model.addChannel(page, 'poll', duty, async () => {
      const word = (last = await readPlausibly(() => bus.word(mfr.actualDuty), last));
      return word === null || word > 10_000 ? null : hundredths.decode(word);
    });
    model.addChannel(
      page,
      'poll',
      { kind: 'text', name: `${name}_health`, label: `${label} health`, ...about },
      readHealth,
    );
    const runTime = { kind: 'duration', name: `${name}_run_time`, label: `${label} run time`, ...about } as const;
    model.addChannel(page, 'slow', { ...runTime, visibility: 'hidden' }, async () => {
      const hours = await bus.word(mfr.hoursRun);
      return hours === null ? null : hours * 3600;
    });
  }
}

export const max31785Profile: ChipProfile = {
  manufacturer: 'Maxim',
  skipStatusCheck: true,
  noCapability: true,
  noOperation: true,
  gap: 0.25,
  fans: { full: 0x7fff, automatic: { word: 0xffff, from: 0x8000, isTableEmpty }, watchdog: true },
  async identify({ bus }) {
    const { link } = bus;
    await expectMaxim(bus, 'MAX31785', 0x53);
    bus.paged = true;
    await link.writeByte(PmbusCommand.page, 0xff);
    const revision = await link.readWord(PmbusCommand.mfrRevision);
    const model = models[revision];
    if (!model) throw wrongChip('MAX31785 of a known revision', `it says ${hexCode(revision, 4)}`);

    const pages: PagePlan[] = [];
    const setup: SetupRegister[] = [];
    for (const page of range(0, 5)) {
      const readConfig = async (): Promise<number> => (await link.readByte(fanConfig)) & ~rpmMode;
      await bus.writeOnPage(page, async () => {
        const config = await readUntilAgreed(readConfig);
        if (!(config & installed)) return;
        setup.push({ page, name: 'fan configuration', read: readConfig, value: config });
        const readings: Quantity[] = [{ ...quantities.fan1, label: `Fan ${page + 1}` }];
        const mfrConfig = model === 'MAX31785' ? null : await readUntilAgreed(() => bus.word(mfr.fanConfig));
        if ((mfrConfig ?? 0) & dualTach) readings.push(secondRotor(bus, page));
        pages.push({ page, readings, status: [sharedStatusWord(), fanStatus] });
      });
    }
    for (const page of range(6, 16)) {
      const status = [sharedStatusWord(), temperatureStatus, ...(page === internalPage ? [cml] : [])];
      pages.push({ page, readings: [temperature(page)], status });
    }
    for (const page of range(17, 22)) {
      pages.push({ page, readings: [voltage(page)], status: [sharedStatusWord(), statusRegisters.vout] });
    }
    return {
      pages,
      setup,
      formats: { fan: direct(1, 0, 0), duty: hundredths, temperature: hundredths, vout: direct(1, 0, 3) },
      identity: { model },
      extend: addDetails,
    };
  },
};
