import { hexCode } from '../../../transport/i2c/backend.js';
import { orNull } from '../../../transport/i2c/link.js';
import { bits, StatusCode } from '../wire/commands.js';
import type { PagedBus } from '../wire/paged-bus.js';

export interface StatusRegister {
  name: string;
  code: number;
  /** The bits of STATUS_WORD that are set when this register has a fault. */
  summaryBits: bigint;
  /** The bits that stay set until faults are cleared. */
  latched: bigint;
  /** The edge-triggered bits among the latched ones. They latch only once, and a clear on any page erases them. */
  edges?: bigint;
  /** Reads a manufacturer's register. Such a register is read at every poll, and cleared by CLEAR_FAULTS only. */
  read?: (bus: PagedBus) => Promise<bigint>;
}

const register = (name: string, code: number, summaryBits: bigint, latched = 0xffn): StatusRegister => ({
  name: `STATUS_${name}`,
  code,
  summaryBits,
  latched,
});

export const statusRegisters = {
  vout: register('VOUT', StatusCode.vout, bits(15, 5)),
  iout: register('IOUT', StatusCode.iout, bits(14, 4)),
  input: register('INPUT', StatusCode.input, bits(13, 3)),
  temperature: register('TEMPERATURE', StatusCode.temperature, bits(2)),
  cml: register('CML', StatusCode.cml, bits(1)),
  other: register('OTHER', StatusCode.other, bits(9)),
  mfr: register('MFR_SPECIFIC', StatusCode.mfr, bits(12)),
  fans12: register('FANS_1_2', StatusCode.fans12, bits(10)),
  fans34: register('FANS_3_4', StatusCode.fans34, bits(10)),
};

/** "Off" and "power not good" do not latch, and some supplies set "none of the above" while healthy. */
const latchedInWord = 0xffffn & ~bits(11, 6, 0);

/** STATUS_WORD of a chip that has one for all pages. Only the `latched` bits count as faults of this page. */
export const sharedStatusWord = (latched = 0n): StatusRegister => register('WORD', StatusCode.word, 0n, latched);

/** The STATUS_CML bits for a bad command, data, checksum or transfer. Probing an absent register sets them. */
export const busErrors = bits(7, 6, 5, 1);

/** A page's status registers by code, including STATUS_WORD. Null marks a register that could not be read. */
export type PageStatus = Map<number, bigint | null>;

/** Reads the selected page's STATUS_WORD, and the registers whose summary bit is set. The others count as zero. */
export async function readStatus(bus: PagedBus, registers: readonly StatusRegister[]): Promise<PageStatus> {
  const word = BigInt(await bus.status());
  // STATUS_BYTE lacks the high summary bits, so its "none of the above" bit stands for all of them.
  const summary = !bus.hasStatusWord && word & 1n ? word | 0xff00n : word;
  const status: PageStatus = new Map([[StatusCode.word, word]]);
  for (const { code, summaryBits, read } of registers) {
    if (code === StatusCode.word) continue;
    const value = read ? await orNull(read(bus)) : summary & summaryBits ? await orNull(bus.byte(code)) : 0;
    status.set(code, value === null ? null : BigInt(value));
  }
  return status;
}

/** Latched fault bits by register code. A register without faults has no entry. */
export type Faults = Map<number, bigint>;

export function latchedMask(code: number, registers: readonly StatusRegister[]): bigint {
  return registers.find((known) => known.code === code)?.latched ?? (code === StatusCode.word ? latchedInWord : 0n);
}

/** The bits that clearing would erase. */
export function latchedFaults(status: PageStatus, registers: readonly StatusRegister[]): Faults {
  const faults: Faults = new Map();
  for (const [code, value] of status) {
    const mask = latchedMask(code, registers);
    if (value !== null && value & mask) faults.set(code, value & mask);
  }
  return faults;
}

/** Removes the communication errors that the bridge's probes may have caused. */
export function withoutBusErrors(faults: Faults): Faults {
  const filtered = new Map(faults);
  const cml = (faults.get(StatusCode.cml) ?? 0n) & ~busErrors;
  const word = (faults.get(StatusCode.word) ?? 0n) & ~(cml ? 0n : statusRegisters.cml.summaryBits);
  filtered.set(StatusCode.cml, cml).set(StatusCode.word, word);
  return new Map([...filtered].filter(([, value]) => value !== 0n));
}

export function hasNewFaults(faults: Faults, known: Faults | undefined): boolean {
  return [...faults].some(([code, value]) => (value & ~(known?.get(code) ?? 0n)) !== 0n);
}

export function mergeFaults(a: Faults | undefined, b: Faults): Faults {
  return new Map([...(a ?? []), ...[...b].map(([code, value]) => [code, value | (a?.get(code) ?? 0n)] as const)]);
}

/** Describes each register's faults, as in `STATUS_WORD 0x2008` or `STATUS_INPUT 0x10`. */
export function describeFaults(faults: Faults, registers: readonly StatusRegister[]): string[] {
  return Array.from(faults, ([code, value]) => {
    const name = registers.find((known) => known.code === code)?.name;
    return code === StatusCode.word ? `STATUS_WORD ${hexCode(value, 4)}` : `${name} ${hexCode(value)}`;
  });
}
