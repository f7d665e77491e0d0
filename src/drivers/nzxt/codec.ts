// The protocol was worked out by jnettlet and Jonas Malaco for liquidctl. The USB side is a bridge to PMBus.
import { voutExponent } from '../../codecs/linear11.js';
import { pec } from '../../codecs/pec.js';

const address = 0x60;
const pagePlusRead = 0x06;
const requestMark = 0xad;
const replyMark = 0xaa;

export interface NzxtQuery {
  command: number;
  /** Data bytes. */
  width: 1 | 2;
  page?: number;
}

/** The bytes that the bridge sends to the PMBus device, and the byte count that starts a paged reply. */
function toPmbus({ command, width, page }: NzxtQuery): { sent: number[]; count: number[] } {
  if (page === undefined) return { sent: [command], count: [] };
  return { sent: [pagePlusRead, 2, page, command], count: [width] };
}

export function encodeRequest(query: NzxtQuery): number[] {
  const { sent, count } = toPmbus(query);
  return [requestMark, 0, count.length + query.width + 1, sent.length, address, ...sent];
}

/** The data as an unsigned number, or undefined if the report's PEC shows that it answers another query. */
export function decodeReply(query: NzxtQuery, report: Buffer): number | 'busy' | undefined {
  const { sent, count } = toPmbus(query);
  const length = count.length + query.width + 1;
  const body = report.subarray(2, 2 + length);
  if (report[0] !== replyMark || report[1] !== length || body.length < length) return undefined;
  if (body.every((byte) => byte === 0xff)) return 'busy';
  if (count.some((byte) => body[0] !== byte)) return undefined;
  if (pec([address << 1, ...sent, (address << 1) | 1, ...body]) !== 0) return undefined;
  return body.readUIntLE(count.length, query.width);
}

/** The volts per count of a voltage's word. Null unless VOUT_MODE says that the word is a plain mantissa. */
export function voltsPerCount(mode: number): number | null {
  return mode >> 5 === 0 ? 2 ** voutExponent(mode) : null;
}

/** A letter and a number: 0x4111 is `A017`. */
export function decodeFirmware(word: number): string | undefined {
  const letter = String.fromCharCode(word >> 8);
  return /[A-Za-z]/.test(letter) ? letter + String(word & 0xff).padStart(3, '0') : undefined;
}
