// The states of sensors without thresholds that deserve a channel. Bit numbers are IPMI's event offsets.
import type { SensorRecord } from './codec.js';

export interface SensorState {
  /** The channel is on while any of these bits is set. */
  bits: number;
  kind: 'alarm' | 'flag';
  /** Follows the sensor's name in the channel's name. */
  key: string;
  /** Follows the sensor's name in the channel's label. */
  text: string;
}

export const ipmiSensorTypes = { fan: 0x04, supply: 0x08, cooling: 0x0a };
export const readingTypes = { prediction: 0x04, severity: 0x07, availability: 0x0a, redundancy: 0x0b, specific: 0x6f };

function alarm(key: string, text: string, ...offsets: number[]): SensorState {
  return { kind: 'alarm', key, text, bits: offsets.reduce((bits, offset) => bits | (1 << offset), 0) };
}
const failed = (...offsets: number[]): SensorState => alarm('failed', 'failed', ...offsets);
const failing = (offset: number): SensorState => alarm('failing', 'about to fail', offset);
const overheated = (offset: number): SensorState => alarm('overheated', 'overheated', offset);
const misconfigured = (offset: number): SensorState => alarm('misconfigured', 'configuration error', offset);

/** By sensor type. Corrected errors, throttling, a disabled part and a rebuild are no faults. */
const specificStates: Record<number, { part: string; states: readonly SensorState[] }> = {
  // A CPU fails by an internal error, in one of three stages of its start, or by an uncorrectable error.
  0x07: { part: 'CPU', states: [failed(0, 2, 3, 4, 6, 11), overheated(1), misconfigured(5)] },
  [ipmiSensorTypes.supply]: {
    part: 'Supply',
    states: [
      { kind: 'flag', key: 'present', text: 'present', bits: 1 },
      failed(1),
      failing(2),
      // The three bits mean input lost, input lost or out of range, and input out of range.
      alarm('mains_lost', 'mains lost', 3, 4, 5),
      misconfigured(6),
    ],
  },
  0x09: { part: 'Power unit', states: [failed(6), failing(7)] },
  // Memory has an uncorrectable error by ECC, by parity, or in a scrub.
  0x0c: {
    part: 'Memory',
    states: [alarm('uncorrectable', 'uncorrectable error', 1, 2, 3), misconfigured(7), overheated(10)],
  },
  0x0d: { part: 'Drive', states: [failed(1), failing(2), alarm('array', 'in a degraded or failed array', 5, 6)] },
  0x19: { part: 'Chipset', states: [overheated(1)] },
  0x29: { part: 'Battery', states: [failing(0), failed(1)] },
};

const specificOf = ({ readingType, sensorType }: SensorRecord) =>
  readingType === readingTypes.specific ? specificStates[sensorType] : undefined;

/** What kind of part a sensor watches, if its states are particular to that kind. */
export const watchedPart = (record: SensorRecord): string | undefined => specificOf(record)?.part;

function genericStates({ readingType, sensorType }: SensorRecord): SensorState[] {
  if (readingType === readingTypes.prediction) return [failing(1)];
  if (readingType === readingTypes.severity) return [alarm('critical', 'critical', 2, 3, 5, 6)];
  const isCooling = sensorType === ipmiSensorTypes.fan || sensorType === ipmiSensorTypes.cooling;
  // A fan has failed if it is off line, degraded or wrongly installed. Other parts may be off line by intent.
  return readingType === readingTypes.availability && isCooling ? [failed(4, 6, 8)] : [];
}

/** The states that a sensor can report. A record that names none is taken to have all. */
export function statesOf(record: SensorRecord): SensorState[] {
  const states = specificOf(record)?.states ?? genericStates(record);
  return states.filter(({ bits }) => record.states === 0 || record.states & bits);
}
