import { sensorTypes, type SensorType } from './types.js';

const voltageFile = /^in\d+_(input|l?crit|min|max)$/;
const maxSignedWord = 0x7fff;

/**
 * Detects the unit of a MAX31785's voltage files. The chip counts millivolts in a signed word, and Linux's driver
 * wrongly multiplies that by 1000. The kernel's version would not show whether the driver is fixed, but the values do:
 * only the faulty driver exceeds a word, and only a fixed one gives anything but whole thousands.
 */
export class VoltageUnitDetector implements SensorType {
  readonly kind = sensorTypes.in.kind;
  readonly noun = sensorTypes.in.noun;
  /** The word 7FFF is a limit that nobody set. */
  readonly plausible = [0, 32.766] as const;
  readonly settable = [0, 32.766, 0.001] as const;
  divisor = NaN;

  /** Looks at one raw value. Returns true if that value has just decided the unit. */
  detectFrom(file: string, raw: number): boolean {
    if (!Number.isNaN(this.divisor) || Number.isNaN(raw) || !voltageFile.test(file)) return false;
    if (raw % 1000 !== 0) this.divisor = 1e3;
    else if (raw > maxSignedWord) this.divisor = 1e6;
    return !Number.isNaN(this.divisor);
  }
}
