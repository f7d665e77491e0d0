// The answers of a Raspberry Pi's firmware. Each decoder takes any text, and gives undefined unless it is whole.
import { pmicRails } from './table.js';

export interface PmicReading {
  /** By the firmware's name for the rail. */
  watts: ReadonlyMap<string, number>;
  inputVolts: number;
  /** Null without a cell. */
  batteryVolts: number | null;
}

/** Without a cell the input floats at up to 0.02 V. */
const minBatteryVolts = 0.1;

// The numbers in brackets are out of order, so a rail's two lines are paired by name.
const linePatterns = {
  amps: /^ *(\w+)_A current\(\d+\)=(\d{1,2}\.\d+)A$/,
  volts: /^ *(\w+)_V volt\(\d+\)=(\d\.\d+)V$/,
};

/** The values of the lines that fit, by name. Undefined if a name comes twice. */
function valuesOf(lines: readonly string[], pattern: RegExp): Map<string, number> | undefined {
  const matches = lines.map((line) => pattern.exec(line)).filter((match) => match !== null);
  const values = new Map(matches.map(([, name = '', value]) => [name, Number(value)]));
  return values.size === matches.length ? values : undefined;
}

/** Decodes the answer to `pmic_read_adc`. One that lacks a rail is refused, since its sum would be too low. */
export function decodePmic(answer: string): PmicReading | undefined {
  const lines = answer.split('\n');
  const [amps, volts] = [valuesOf(lines, linePatterns.amps), valuesOf(lines, linePatterns.volts)];
  const inputVolts = volts?.get('EXT5V');
  if (!amps || !volts || inputVolts === undefined) return undefined;
  const watts = new Map(Array.from(amps, ([rail, current]) => [rail, current * (volts.get(rail) ?? NaN)]));
  if ([...watts.values()].includes(NaN) || !pmicRails.every(({ rail }) => watts.has(rail))) return undefined;
  const batteryVolts = volts.get('BATT') ?? 0;
  return { watts, inputVolts, batteryVolts: batteryVolts < minBatteryVolts ? null : batteryVolts };
}

/** Decodes the answer to `get_throttled` into its bits. */
export function decodeThrottled(answer: string): number | undefined {
  const [, digits] = /^throttled=0x([0-9a-f]{1,8})\n?$/i.exec(answer) ?? [];
  return digits === undefined ? undefined : parseInt(digits, 16);
}

/** Whether the firmware lacks the command, as one before the Pi 5 lacks `pmic_read_adc`. */
export const isUnknownCommand = (answer: string): boolean => /^error=1\b/.test(answer);
