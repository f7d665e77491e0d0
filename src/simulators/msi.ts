import { linear11Bytes } from './corsair.js';
import type { HidFirmware } from './hid.js';

const names: Record<number, string> = {
  0xe749: 'MEG Ai1000P',
  0x56d4: 'MEG Ai1300P',
  0xc9eb: 'MEG Ai1600T',
  0xaa6f: 'MPG Ai1300TS',
  0x808c: 'MPG Ai1600TS',
};

interface MsiRail {
  volts: number;
  amperes: number;
}

/** MSI's LINEAR11, in steps of 2^`minExponent` or coarser. All eleven bits of the mantissa are magnitude. */
function word(value: number, minExponent: number): number[] {
  let exponent = minExponent;
  while (Math.round(value / 2 ** exponent) > 0x7ff) exponent++;
  const mantissa = Math.round(value / 2 ** exponent);
  return [mantissa & 0xff, ((exponent & 0x1f) << 3) | (mantissa >> 8)];
}

const ascii = (text: string): number[] => [...Buffer.from(text, 'latin1')];
const uint32 = (value: number): number[] => [0, 8, 16, 24].map((shift) => (value >>> shift) & 0xff);
const pinWords = (pins: readonly number[]): number[] => pins.flatMap((amperes) => word(amperes, -4));

/** An MSI MEG Ai or MPG Ai supply. Its watts follow from its rails, in steps of 2 W. */
export class MsiSimulator implements HidFirmware {
  readonly vendorId = 0x0db0;
  /** 12 V, 5 V and 3.3 V. */
  readonly rails: [MsiRail, MsiRail, MsiRail] = [
    { volts: 12.125, amperes: 20 },
    { volts: 5, amperes: 3.5 },
    { volts: 3.25, amperes: 2 },
  ];
  /** On a P model, the amperes of 12V1 to 12V5. */
  branches = [1, 6, 4, 4.25, 4.75];
  /** On a TS model, the amperes of each connector's pins. */
  connectors: [number[], number[]] = [
    [2, 2.125, 2.25, 2, 1.875, 2.0625],
    [0, 0, 0, 0, 0, 0],
  ];
  /** On a TS model: 0 is normal, 1 a pin over its limit, 2 uneven, 3 a pin over 18 A. */
  connectorStatus = [0, 0];
  /** On a TS model: over-current of the three rails and the twelve pins, over-power, heat and fan. */
  readonly alarmFlags = new Array<number>(18).fill(0);
  mainsVolts = 230;
  efficiency = 90.5;
  celsius = 41;
  fanRpm = 0;
  /** 1 automatic, 3 fixed. */
  fanMode = 1;
  fanDuty = 0;
  uptime = 7384;
  totalUptime = 2_000_584;
  /** After a cold start it answers no read until the handshake. */
  awake = false;
  /** This many of the next requests are answered "busy". */
  busyFor = 0;
  readonly #name: string;

  constructor(readonly productId = 0x808c) {
    this.#name = names[productId] ?? '';
  }

  get outputWatts(): number {
    return 2 * Math.round(this.rails.reduce((sum, { volts, amperes }) => sum + volts * amperes, 0) / 2);
  }

  answer(request: Buffer): number[] | undefined {
    const [action = 0, register = 0] = request;
    const isHandshake = action === 0xfa && register === 0x51;
    if (!isHandshake && !this.awake) return undefined;
    if (this.busyFor > 0) {
      this.busyFor--;
      return [action, register, 0xfe];
    }
    this.awake = true;
    const data = isHandshake ? ascii(this.#name) : action === 0x51 ? this.#registers()[register] : undefined;
    return data ? [action, register, ...data] : [action, 0xfe];
  }

  #registers(): Record<number, number[]> {
    const volts = this.rails.map((rail, at) => word(rail.volts, at === 0 ? -6 : -7));
    const amperes = this.rails.map((rail, at) => word(rail.amperes, at === 0 ? -2 : -4));
    const pairs = volts.flatMap((each, at) => [...each, ...(amperes[at] ?? [])]);
    const totals = [word(this.outputWatts, 1), word(this.efficiency, -3), word(this.celsius, 0), word(this.fanRpm, 0)];
    const common = {
      0x10: ascii('MSI'),
      0x11: ascii(this.#name),
      0x12: ascii('10'),
      0x13: [],
      0x41: [this.fanMode],
      0x42: [this.fanDuty],
      0xd0: uint32(this.uptime),
      0xd1: uint32(this.totalUptime),
    };
    if (this.#name.endsWith('T')) return { ...common, 0xe0: [...pairs, ...totals.flat()] };
    if (this.#name.endsWith('P')) {
      const branches = this.branches.flatMap((each) => [...(volts[0] ?? []), ...word(each, -2)]);
      return { ...common, 0x20: linear11Bytes(this.mainsVolts, -1), 0xe0: [...branches, ...pairs, ...totals.flat()] };
    }
    // The currents in a connector's record are not live readings.
    const record = (status: number): number[] => [status, ...Buffer.alloc(8), ...pinWords([0, 0, 0, 0, 0, 0])];
    return {
      ...common,
      0x13: [10, ...ascii('SIM0001MSI')],
      0xc0: [1, ...word(12, -4), ...word(5.5, -4), 20, 20, 180],
      0xc1: this.connectorStatus.flatMap(record),
      0xe0: [...amperes.flat(), ...pinWords(this.connectors.flat()), ...totals.flat(), ...volts.flat()],
      0xe1: this.alarmFlags,
    };
  }
}
