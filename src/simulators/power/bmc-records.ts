/** A simulated BMC sensor: the fields of its record, and its current reading. */
export interface BmcSensor {
  name: string;
  number: number;
  /** The sensor type and the reading type. Reading type 1 has thresholds. */
  type: readonly [number, number];
  entity: readonly [id: number, instance: number];
  lun?: number;
  owner?: number;
  /** A sensor with a unit gets a full record, and any other a compact record. */
  unit?: number;
  /** Byte 20: the number format, and whether it is a percentage. */
  format?: number;
  curve?: number;
  factors?: { m: number; b?: number; k?: number; r?: number };
  /** Raw: lower warning, critical and fatal, then the upper three. */
  thresholds?: readonly (number | undefined)[];
  /** The thresholds that the owner has set in place of the record's. */
  liveThresholds?: readonly (number | undefined)[];
  /** A whole record, in place of one made from the above. */
  record?: Buffer;
  raw?: number;
  /** The state bits of a sensor that has no thresholds. */
  states?: number;
  /** The state bits that its record says it can report. By default the first four. */
  stateMask?: number;
  /** How many sensors share its compact record. */
  shareCount?: number;
  /** The flags of its reading. By default the sensor is scanned and has a reading. */
  flags?: number;
  /** A completion code in place of a reading. */
  code?: number;
}

export const maskOf = (thresholds: BmcSensor['thresholds'] = []): number =>
  thresholds.reduce<number>((mask, raw, bit) => (raw === undefined ? mask : mask | (1 << bit)), 0);

export function encodeRecord(sensor: BmcSensor, id: number): Buffer {
  if (sensor.record) return sensor.record;
  const { name, unit, type, entity, thresholds = [], factors = { m: 1 } } = sensor;
  const nameAt = unit === undefined ? 31 : 47;
  const record = Buffer.concat([Buffer.alloc(nameAt), Buffer.of(0xc0 | name.length), Buffer.from(name, 'latin1')]);
  record.writeUInt16LE(id);
  record.set([0x51, unit === undefined ? 2 : 1, record.length - 5], 2);
  record.set([sensor.owner ?? 0x20, sensor.lun ?? 0, sensor.number, ...entity, 0x7f, 0x68, ...type], 5);
  record.writeUInt16LE(type[1] === 1 ? maskOf(thresholds) : (sensor.stateMask ?? 0x0f), 18);
  record[20] = sensor.format ?? (unit === undefined ? 0xc0 : 0);
  if (unit === undefined) return record.fill(sensor.shareCount ?? 0, 23, 24);

  const { m, b = 0, k = 0, r = 0 } = factors;
  const tenBits = (value: number): number[] => [value & 0xff, (value >> 2) & 0xc0];
  record.set([unit, 0, sensor.curve ?? 0, ...tenBits(m), ...tenBits(b), 0, ((r & 0xf) << 4) | (k & 0xf)], 21);
  thresholds.forEach((raw, bit) => (record[41 - bit] = raw ?? 0));
  return record;
}

const none = undefined;

/** A rack server with two supplies, named as Dell names them. */
// prettier-ignore
export const serverSensors = (): BmcSensor[] => [
  { name: 'Inlet Temp', number: 0x04, type: [1, 1], entity: [7, 1], unit: 1, factors: { m: 1, b: -128 }, raw: 151, thresholds: [131, 121, none, 170, 175] },
  { name: 'Temp', number: 0x0e, type: [1, 1], entity: [3, 1], unit: 1, format: 0x80, raw: 48, thresholds: [none, none, none, 85, 90] },
  { name: 'Temp', number: 0x0f, type: [1, 1], entity: [3, 2], unit: 1, format: 0x80, raw: 44, thresholds: [none, none, none, 85, 90] },
  { name: 'Fan1', number: 0x30, type: [4, 1], entity: [7, 1], unit: 18, factors: { m: 120 }, raw: 40, thresholds: [7, 5] },
  { name: 'Fan2', number: 0x31, type: [4, 1], entity: [7, 1], unit: 18, factors: { m: 120 }, flags: 0xe0, thresholds: [7, 5] },
  { name: '12V', number: 0x40, type: [2, 1], entity: [7, 1], unit: 4, factors: { m: 6, b: 3, k: 1, r: -2 }, raw: 196, thresholds: [none, 175, none, none, 215] },
  { name: 'Current', number: 0x6a, type: [3, 1], entity: [10, 1], unit: 5, factors: { m: 2, r: -1 }, raw: 3 },
  { name: 'Current', number: 0x6b, type: [3, 1], entity: [10, 2], unit: 5, factors: { m: 2, r: -1 }, raw: 2 },
  { name: 'Status', number: 0x62, type: [8, 0x6f], entity: [10, 1], states: 0x01 },
  { name: 'Status', number: 0x63, type: [8, 0x6f], entity: [10, 2], states: 0x01 },
  { name: 'PS Redundancy', number: 0x74, type: [8, 0x0b], entity: [7, 1], states: 0x01 },
  { name: 'Intrusion', number: 0x73, type: [5, 0x6f], entity: [7, 1], states: 0x00 },
];
