import type { HidFirmware } from './hid.js';

export interface SimulatedRail {
  volts: number;
  amperes: number;
  watts: number;
}

type CorsairRail = SimulatedRail & { overVolts: number; underVolts: number; overAmperes: number };

/** A LINEAR11 word's two bytes, in steps of 2^`minExponent`, or coarser if the value needs it. */
export function linear11Bytes(value: number, minExponent: number): [number, number] {
  let exponent = minExponent;
  while (Math.abs(Math.round(value / 2 ** exponent)) > 1023) exponent++;
  const mantissa = Math.round(value / 2 ** exponent) & 0x7ff;
  return [mantissa & 0xff, ((exponent & 0x1f) << 3) | (mantissa >> 8)];
}

const uint32 = (value: number): number[] => [0, 8, 16, 24].map((shift) => (value >>> shift) & 0xff);
const text = (value: string): number[] => [...Buffer.from(value, 'latin1'), 0];

/** A Corsair HXi or RMi. Readings go out in steps of 1/64, or coarser from 16 up: 1/4 is exact below 256. */
export class CorsairSimulator implements HidFirmware {
  readonly vendorId = 0x1b1c;
  /** 12 V, 5 V and 3.3 V. */
  readonly rails: [CorsairRail, CorsairRail, CorsairRail] = [
    { volts: 12.125, amperes: 9.5, watts: 114, overVolts: 15.59, underVolts: 8.41, overAmperes: 100 },
    { volts: 5.03125, amperes: 2.5, watts: 12.5, overVolts: 6.5, underVolts: 3.5, overAmperes: 40 },
    { volts: 3.3125, amperes: 1.25, watts: 4, overVolts: 4.3, underVolts: 2.31, overAmperes: 40 },
  ];
  inputVolts = 230;
  outputWatts = 136;
  vrmCelsius = 41.25;
  caseCelsius = 32.5;
  limitCelsius = 70;
  fanRpm = 620;
  uptime = 7384;
  totalUptime = 2_000_584;
  /** 1 single, 2 multi. */
  railMode = 2;
  /** 0 automatic, 1 fixed duty. */
  fanMode = 0;
  fanDuty = 27;
  selectedRail = 0;
  /** False until a handshake. */
  awake = false;
  /** Leaves the end of an earlier, longer reply behind the data, as an HX1500i does. */
  staleTail = false;
  /** Commands that the supply answers as unknown. */
  readonly unsupported = new Set<number>();
  /** Commands whose writes the supply echoes but does not carry out. */
  readonly ignoredWrites = new Set<number>();
  #buffer: number[] = [];

  constructor(
    readonly productId = 0x1c0d,
    public model = 'RM1000i',
  ) {}

  /** Powers the controller down, as a suspended host does. */
  suspend(): void {
    this.awake = false;
    this.selectedRail = 0;
  }

  answer(request: Buffer): number[] | undefined {
    const reply = this.#reply(request);
    if (!reply) return undefined;
    this.#buffer = this.staleTail ? [...reply, ...this.#buffer.slice(reply.length)] : reply;
    return this.#buffer;
  }

  #reply([action = 0, command = 0, value = 0]: Buffer): number[] | undefined {
    if (action === 0xfe && command === 0x03) {
      this.awake = true;
      return [action, command, ...text(this.model)];
    }
    if (action !== 0x02 && action !== 0x03) return undefined;
    if (!this.awake) return [action, 0xfe];
    if (this.unsupported.has(command)) return [action, 0];
    const data = action === 0x02 ? this.#write(command, value) : this.#read(command);
    return data ? [action, command, ...data] : [action, 0];
  }

  #write(command: number, value: number): number[] | undefined {
    if (this.ignoredWrites.has(command)) return [value];
    if (command === 0x00 && value < this.rails.length) this.selectedRail = value;
    else if (command === 0x3b) this.fanDuty = value;
    else if (command === 0xd8) this.railMode = value;
    else if (command === 0xf0) this.fanMode = value;
    else return undefined;
    return [value];
  }

  #read(command: number): number[] | undefined {
    const rail = this.rails[this.selectedRail];
    const readings: Partial<Record<number, number>> = {
      0x40: rail?.overVolts,
      0x44: rail?.underVolts,
      0x46: rail?.overAmperes,
      0x4f: this.limitCelsius,
      0x88: this.inputVolts,
      0x8b: rail?.volts,
      0x8c: rail?.amperes,
      0x8d: this.vrmCelsius,
      0x8e: this.caseCelsius,
      0x90: this.fanRpm,
      0x96: rail?.watts,
      0xee: this.outputWatts,
    };
    const reading = readings[command];
    if (reading !== undefined) return linear11Bytes(reading, -6);
    const others: Partial<Record<number, number[]>> = {
      0x3b: [this.fanDuty],
      0x99: text('CORSAIR'),
      0x9a: text(this.model),
      0xd1: uint32(this.totalUptime),
      0xd2: uint32(this.uptime),
      0xd8: [this.railMode],
      0xf0: [this.fanMode],
    };
    return others[command];
  }
}
