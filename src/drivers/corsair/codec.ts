// The protocol is known from notaz's corsairmi, liquidctl, and Wilken Gottwalt's corsair-psu driver for Linux.
import { decodeLinear11 } from '../../codecs/linear11.js';

const write = 0x02;
const read = 0x03;
const handshake = 0xfe;
const unknownCommand = 0x00;

/** Each format reads only its own width, because some supplies leave the tail of an earlier reply after the data. */
const formats = {
  linear11: { width: 2, decode: (data: Buffer) => decodeLinear11(data.readUInt16LE()) },
  byte: { width: 1, decode: (data: Buffer) => data.readUInt8() },
  uint32: { width: 4, decode: (data: Buffer) => data.readUInt32LE() },
};

export interface CorsairRegister {
  command: number;
  format: keyof typeof formats;
}

/** The supply wants a handshake first. That reply names no command, so it counts for whichever request is pending. */
export type Asleep = 'asleep';

export const handshakeRequest: readonly number[] = [handshake, read];
export const readRequest = ({ command }: CorsairRegister): number[] => [read, command];
export const writeRequest = ({ command }: CorsairRegister, value: number): number[] => [write, command, value];

const startsWith = (report: Buffer, bytes: readonly number[]): boolean =>
  bytes.every((byte, at) => report[at] === byte);

/** The model name in a reply to the handshake, or undefined if the report is no such reply. */
export function decodeHandshake(report: Buffer): string | undefined {
  const end = report.indexOf(0, handshakeRequest.length);
  if (end < 0 || !startsWith(report, handshakeRequest)) return undefined;
  return report.toString('latin1', handshakeRequest.length, end).replace(/[^ -~]/g, '');
}

/** A register's value; null if the supply lacks the command; undefined if the report is no reply to this read. */
export function decodeRead(register: CorsairRegister, report: Buffer): number | null | Asleep | undefined {
  if (startsWith(report, [read, handshake])) return 'asleep';
  if (startsWith(report, [read, unknownCommand])) return null;
  const { width, decode } = formats[register.format];
  if (report.length < 2 + width || !startsWith(report, readRequest(register))) return undefined;
  return decode(report.subarray(2));
}

/** True for a write's echo. The "unknown command" reply is not detected: it equals the echo of a rail selection. */
export function decodeWrite(request: readonly number[], report: Buffer): true | Asleep | undefined {
  if (startsWith(report, [write, handshake])) return 'asleep';
  return startsWith(report, request) || undefined;
}
