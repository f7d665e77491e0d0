// The protocol was worked out by Frank Schaefer from USB captures of one DigiFanless 550W.

const readSensor = 0x83;
const setConfig = 0x82;
const marker = 0x40;
const unsupported = 0xff;
const modelRegister = 0x32;

export type Frame =
  | { type: 'sensor'; register: number; word: number }
  | { type: 'model'; model: string }
  | { type: 'config'; register: number; value: number }
  | { type: 'unsupported' };

export const sensorRequest = (register: number): number[] => [readSensor, 2, marker, register];
export const modelRequest = sensorRequest(modelRegister);
export const configRequest = (register: number, value: number): number[] => [setConfig, 3, marker, register, value];

/** The reply that a report holds, or undefined if it is no reply. */
export function decodeFrame(report: Buffer): Frame | undefined {
  const [type, count = 0, third, register = 0] = report;
  if (report.length < 4) return undefined;
  if (count === unsupported) return { type: 'unsupported' };
  if (third !== marker || count < 3 || report[count + 1] !== type) return undefined;
  if (type === setConfig && count === 4) return { type: 'config', register, value: report.readUInt8(4) };
  if (type !== readSensor) return undefined;
  if (register === modelRegister) return { type: 'model', model: report.toString('latin1', 4, count + 1) };
  return count === 5 ? { type: 'sensor', register, word: report.readUInt16LE(4) } : undefined;
}

/** LINEAR11 with an unsigned mantissa and a negative exponent. Null for a word that is no reading. */
export function decodeSensorWord(word: number): number | null {
  if (word === 0) return 0;
  const exponent = word >> 11;
  return exponent < 16 || word === 0xffff ? null : (word & 0x7ff) * 2 ** (exponent - 32);
}
