import { orNull } from '../../../transport/i2c/link.js';
import { quote } from '../../../util/text.js';
import { quantities, withLimits, type Quantity } from '../standard/quantities.js';
import { sharedStatusWord, statusRegisters } from '../standard/status.js';
import { bits } from '../wire/commands.js';
import type { PagedBus } from '../wire/paged-bus.js';
import { readUntilAgreed } from '../wire/verified-reads.js';
import { blockText, wrongChip, type ChipProfile, type PagePlan } from './profile.js';
import { addPins, pinWrites } from './ucd9000-pins.js';
import { addLog, addMfrStatus, addRailStatus, logWrite, mfrStatusRegister } from './ucd9000-status.js';

const codes = { monitorConfig: 0xd5, pageCount: 0xd6, fanIndex: 0xe7, fanConfig: 0xe8, deviceId: 0xfd };

/** Each part's number of pins, inputs with a fault bit, and fans. A name also matches the part with the suffix A. */
const family: Record<string, { pins: number; inputs: number; fans?: number }> = {
  UCD9000: { pins: 0, inputs: 0 },
  UCD9090: { pins: 23, inputs: 8 },
  UCD90120: { pins: 26, inputs: 0 },
  UCD90124: { pins: 26, inputs: 0, fans: 4 },
  UCD90160: { pins: 26, inputs: 8 },
  UCD90320: { pins: 84, inputs: 32 },
  UCD90910: { pins: 26, inputs: 8 },
};

const voltage = { ...withLimits(quantities.vout, 'lcrit', 'min', 'max', 'crit'), label: 'Rail voltage' };
const current = { ...withLimits(quantities.iout, 'lcrit', 'max', 'crit'), label: 'Rail current' };
const external = withLimits(quantities.temp2, 'max', 'crit');
const internal = { ...withLimits(quantities.temp1, 'max', 'crit'), label: 'Internal temperature' };

/** What an input measures, by the top three bits of its byte in MONITOR_CONFIG. The other five bits are its page. */
const monitors: Partial<Record<number, Quantity>> = { 1: voltage, 2: external, 3: current, 4: voltage };

async function installedFans({ link }: PagedBus, sockets: number): Promise<Quantity[]> {
  const { fan1, fan2, fan3, fan4 } = quantities;
  const found: Quantity[] = [];
  for (const [index, fan] of [fan1, fan2, fan3, fan4].slice(0, sockets).entries()) {
    await link.writeByte(codes.fanIndex, index);
    const config = await readUntilAgreed(() => link.readBlock(codes.fanConfig));
    if ((await link.readByte(codes.fanIndex)) !== index) throw new Error(`the chip does not select fan ${index + 1}`);
    if ((config[3] ?? 0) & 1) found.push({ ...fan, label: `Fan ${index + 1}` });
  }
  if (sockets > 0) await link.writeByte(codes.fanIndex, 0);
  return found;
}

export const ucd9000: ChipProfile = {
  manufacturer: 'Texas Instruments',
  // Only the UCD90320 needs this pause, but the model is not known before the first transactions.
  writeGap: 0.5,
  fans: null,
  sequencedOff: true,
  writes: [{ code: codes.fanIndex, type: 'writeByte', effect: 'select' }, ...pinWrites, logWrite],
  async identify({ bus, options }) {
    const { link } = bus;
    const id = blockText(await orNull(link.readBlock(codes.deviceId))) ?? '';
    const [model = '', firmware] = id.toUpperCase().split('|');
    const [name, traits] = Object.entries(family).find(([known]) => model.startsWith(known)) ?? [];
    // Pin ids differ between the parts, so a config for one must not drive another.
    if (!traits || (options.chip !== 'ucd9000' && name !== options.chip.toUpperCase())) {
      throw wrongChip(options.chip.toUpperCase(), `its DEVICE_ID is ${id ? quote(id) : 'unreadable'}`);
    }
    const readCount = (): Promise<number> => link.readByte(codes.pageCount);
    const count = await readUntilAgreed(readCount);
    if (count === 0 || count > 32) throw new Error("the sequencer has no rails; configure it with TI's tools first");
    const inputs = [...(await readUntilAgreed(() => link.readBlock(codes.monitorConfig)))];
    const fans = await installedFans(bus, traits.fans ?? 0);

    const { vout, iout, temperature, cml, fans12, fans34 } = statusRegisters;
    const pages = Array.from({ length: count }, (_, page): PagePlan => {
      const monitored = new Set(inputs.flatMap((input) => ((input & 0x1f) === page && monitors[input >> 5]) || []));
      const readings = page === 0 ? [...monitored, internal, ...fans] : [...monitored];
      const used = [vout, iout, temperature, fans12, fans34].filter(({ code }) =>
        readings.some(({ status }) => status === code),
      );
      if (page !== 0) return { page, readings, status: [...used, sharedStatusWord()] };
      const chipWide = [sharedStatusWord(bits(13, 9, 8, 3)), cml, mfrStatusRegister(traits.inputs)];
      return { page, readings, status: [...used, ...chipWide] };
    });
    return {
      pages,
      identity: { model, firmware },
      setup: [{ page: 0, name: 'number of rails', read: readCount, value: count }],
      async extend(parts) {
        addMfrStatus(parts, traits.inputs);
        addRailStatus(parts);
        addPins(parts.model, traits.pins, options);
        await addLog(parts.model);
      },
    };
  },
};
