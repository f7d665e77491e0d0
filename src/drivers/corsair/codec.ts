// The protocol is known from notaz's corsairmi, liquidctl, and Wilken Gottwalt's corsair-psu driver for Linux.
import { decodeLinear11 } from '../../codecs/linear11.js';

const write = 0x02;
const read = 0x03;
const handshake = 0xfe;
const unknownCommand = 0x00;

/** Each takes only its own width: some supplies leave the tail of an earlier reply behind the data. */
const formats = {
  linear11: { width: 2, decode: (data: Buffer) => decodeLinear11(data.readUInt16LE()) },
  byte: { width: 1, decode: (data: Buffer) => data.readUInt8() },
  uint32: { width: 4, decode: (data: Buffer) => data.readUInt32LE() },
};

export interface Register {
  command: number;
  format: keyof typeof formats;
}

/** The supply wants a handshake first. This names no command, so it answers whichever is waiting. */
export type Asleep = 'asleep';

export const handshakeRequest: readonly number[] = [handshake, read];
export const readRequest = ({ command }: Register): number[] => [read, command];
export const writeRequest = ({ command }: Register, value: number): number[] => [write, command, value];

const startsWith = (report: Buffer, bytes: readonly number[]): boolean =>
  bytes.every((byte, at) => report[at] === byte);

/** The printable text that a report gives in reply to `request`, or undefined if it is no such reply. */
export function decodeText(request: readonly number[], report: Buffer): string | undefined {
  const end = report.indexOf(0, request.length);
  if (end < 0 || !startsWith(report, request)) return undefined;
  return report.toString('latin1', request.length, end).replace(/[^ -~]/g, '');
}

/** A register's value; null if the supply lacks the command; undefined if the report is no reply to this read. */
export function decodeRead(register: Register, report: Buffer): number | null | Asleep | undefined {
  if (startsWith(report, [read, handshake])) return 'asleep';
  if (startsWith(report, [read, unknownCommand])) return null;
  const { width, decode } = formats[register.format];
  if (report.length < 2 + width || !startsWith(report, readRequest(register))) return undefined;
  return decode(report.subarray(2));
}

/** True for a write's echo. "Unknown command" is not looked for, since it reads the same as a rail's selection. */
export function decodeWrite(request: readonly number[], report: Buffer): true | Asleep | undefined {
  if (startsWith(report, [write, handshake])) return 'asleep';
  return startsWith(report, request) || undefined;
}
