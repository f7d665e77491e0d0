/** A sensor as its full or compact sensor data record (SDR) describes it. */
export interface SensorRecord {
  name: string;
  number: number;
  lun: number;
  entity: number;
  instance: number;
  sensorType: number;
  readingType: number;
  /** The state bits that the sensor can report. */
  states: number;
  /** Present if a compact record stands for several sensors with consecutive numbers. `first` numbers their names. */
  shared?: { count: number; first: number };
  /** Absent if the sensor gives no number, or none that IPMI's conversion formula covers. */
  scale?: SensorScale;
  /** Raw, in the order of the state bits: lower warning, critical and fatal, then the upper three. */
  thresholds: Thresholds;
}

export type Thresholds = readonly (number | undefined)[];

export interface SensorScale {
  /** IPMI's code, or `percent`. */
  unit: number | 'percent';
  /** The record adds a rate or a modifier that does not change the unit, as in "RPM per minute". */
  hasRedundantUnit: boolean;
  /** 0 unsigned, 1 ones' complement, 2 two's complement. */
  format: number;
  m: number;
  b: number;
  k: number;
  r: number;
  linearization: number;
}

export const recordTypes = { full: 1, compact: 2 };
export const thresholdReading = 0x01;
const bmcAddress = 0x20;
const [rpm, perMinute] = [18, 4];

const linearizations: readonly ((x: number) => number)[] = [
  (x) => x,
  Math.log,
  Math.log10,
  Math.log2,
  Math.exp,
  (x) => 10 ** x,
  (x) => 2 ** x,
  (x) => 1 / x,
  (x) => x ** 2,
  (x) => x ** 3,
  Math.sqrt,
  Math.cbrt,
];

const signed = (value: number, bits: number): number => (value << (32 - bits)) >> (32 - bits);

function decodeName(bytes: Buffer): string {
  const [head = 0] = bytes;
  const text = bytes.subarray(1, 1 + (head & 0x1f));
  if (head >> 6 === 3) return text.toString('latin1').split('\0')[0] ?? '';
  if (head >> 6 !== 2) return '';
  // The name is packed in six bits per character, lowest bits first, with 0 for the space.
  return Array.from({ length: Math.floor((text.length * 8) / 6) }, (_, index) => {
    const at = (index * 6) >> 3;
    const pair = (text[at] ?? 0) | ((text[at + 1] ?? 0) << 8);
    return String.fromCharCode(0x20 + ((pair >> ((index * 6) % 8)) & 0x3f));
  }).join('');
}

function decodeScale(byte: (at: number) => number): SensorScale | undefined {
  const format = byte(20) >> 6;
  const linearization = byte(23) & 0x7f;
  const tenBits = (at: number): number => signed(byte(at) | ((byte(at + 1) & 0xc0) << 2), 10);
  // A rate or a modifier unit makes the reading another quantity than its base unit says.
  const [rate, modifier] = [(byte(20) >> 3) & 7, (byte(20) >> 1) & 3];
  const isCompound = (rate !== 0 && !(byte(21) === rpm && rate === perMinute)) || (modifier !== 0 && byte(22) !== 0);
  if (format === 3 || isCompound || linearization >= linearizations.length || tenBits(24) === 0) return undefined;
  const unit = byte(20) & 1 ? 'percent' : byte(21);
  const [k, r] = [signed(byte(29), 4), signed(byte(29) >> 4, 4)];
  return { unit, hasRedundantUnit: rate + modifier > 0, format, m: tenBits(24), b: tenBits(26), k, r, linearization };
}

const stateBits = (low: number, high: number): number => low | ((high & 0x7f) << 8);

const maskThresholds = (mask: number, raws: readonly number[]): Thresholds =>
  raws.map((raw, bit) => ((mask >> bit) & 1 ? raw : undefined));

const nameOffset = (record: Buffer): number => (record[3] === recordTypes.full ? 47 : 31);

/** Whether the first bytes of a sensor's record reach to the end of its name, which is its last field. */
export function hasWholeName(record: Buffer): boolean {
  const at = nameOffset(record);
  return record.length > at + ((record[at] ?? 0) & 0x1f);
}

/** Decodes a whole record, header included. Undefined unless it describes a sensor that the BMC itself owns. */
export function decodeRecord(record: Buffer): SensorRecord | undefined {
  const byte = (at: number): number => record[at] ?? 0;
  const isFull = byte(3) === recordTypes.full;
  const nameAt = nameOffset(record);
  if ((!isFull && byte(3) !== recordTypes.compact) || record.length <= nameAt) return undefined;
  // If asked for another controller's sensor, the BMC would report its own sensor of that number.
  if (byte(5) !== bmcAddress || byte(6) >> 4 !== 0) return undefined;
  const hasThresholds = byte(13) === thresholdReading;
  const compared = ((byte(15) >> 4) & 7) | (((byte(17) >> 4) & 7) << 3);
  return {
    name: decodeName(record.subarray(nameAt)),
    number: byte(7),
    lun: byte(6) & 3,
    entity: byte(8),
    instance: byte(9) & 0x7f,
    sensorType: byte(12),
    readingType: byte(13),
    states: hasThresholds ? compared | (byte(18) & 0x3f) : stateBits(byte(18), byte(19)),
    shared: !isFull && (byte(23) & 0x0f) > 1 ? { count: byte(23) & 0x0f, first: byte(24) & 0x7f } : undefined,
    scale: isFull ? decodeScale(byte) : undefined,
    thresholds: isFull && hasThresholds ? maskThresholds(byte(18), [41, 40, 39, 38, 37, 36].map(byte)) : [],
  };
}

/** Converts a raw reading or threshold to the sensor's unit. Null where the linearization is not defined. */
export function convertRaw({ format, m, b, k, r, linearization }: SensorScale, raw: number): number | null {
  const x = format === 0 || raw < 0x80 ? raw : raw - (format === 1 ? 0xff : 0x100);
  const value = linearizations[linearization]?.((m * x + b * 10 ** k) * 10 ** r) ?? NaN;
  return Number.isFinite(value) ? value : null;
}

export interface SensorReading {
  raw: number;
  /** Some BMCs omit the state bits. */
  states: number | undefined;
}

/** Undefined while the sensor is not scanned, or has no reading. */
export function decodeSensorReading([raw, flags = 0, low, high = 0]: Buffer): SensorReading | undefined {
  const states = low === undefined ? undefined : stateBits(low, high);
  return raw !== undefined && (flags & 0x60) === 0x40 ? { raw, states } : undefined;
}

export function decodeThresholds(data: Buffer): Thresholds | undefined {
  return data.length >= 7 ? maskThresholds(data[0] ?? 0, [...data.subarray(1, 7)]) : undefined;
}

/** The watts in a DCMI power reading. The "active" bit is ignored, since OpenBMC leaves it off beside valid watts. */
export function decodePower(data: Buffer): number | null {
  const watts = data.length >= 18 && data[0] === 0xdc ? data.readUInt16LE(1) : 0;
  return watts === 0 || watts === 0xffff ? null : watts;
}

export interface DeviceId {
  firmware: string;
  /** The manufacturer's IANA enterprise number. */
  manufacturerId: number;
  /** The BMC serves its records through the device SDR commands, and has no SDR repository. */
  deviceRecords: boolean;
}

export function decodeDeviceId(data: Buffer): DeviceId | undefined {
  if (data.length < 11) return undefined;
  const [, revision = 0, major = 0, minor = 0, , support = 0] = data;
  return {
    firmware: `${major & 0x7f}.${minor.toString(16).padStart(2, '0')}`,
    manufacturerId: data.readUIntLE(6, 3) & 0xfffff,
    deviceRecords: (revision & 0x80) !== 0 && (support & 0x02) === 0,
  };
}
