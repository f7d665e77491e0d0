// NUT passes on whatever a UPS's firmware says, including placeholders and numbers in the wrong scale.
import { defaultMaxWatts } from '../../model/counter.js';
import { numberIn, phaseCount, type UpsSide, type Variables } from './variables.js';

export interface UpsState {
  variables: Variables;
  /** The words of `ups.status`. */
  words: ReadonlySet<string>;
  /** Null if the status does not say. */
  onMains: boolean | null;
}

/**
 * Whether a number can be a measurement. `isProven` means that the variable has already given a plausible value other
 * than 0, so that a 0 is no placeholder.
 */
export type Plausibility = (value: number, ups: UpsState, isProven: boolean) => boolean;

const isWithin = (value: number, min: number, max: number): boolean => value >= min && value <= max;

/** These mean "unknown" at any scale. */
const placeholders = [0, 0xffff];

/**
 * Whether a number passes a check as the UPS gave it, or after the user's `scale` and `offset`. Either will do, since
 * those may correct a wrong number, or turn a right one into another unit.
 */
export const passesAtEitherScale = (value: number, scaled: number, check: (value: number) => boolean): boolean =>
  check(value) || (!placeholders.includes(value) && check(scaled));

/** The apparent power at full load. Some drivers give kVA here, which is ignored. */
export function ratedVoltAmperes(variables: Variables): number | undefined {
  const rated = numberIn(variables, 'ups.power.nominal') ?? numberIn(variables, 'output.power.nominal') ?? 0;
  return rated >= 100 ? rated : undefined;
}

const hasPhases = (variables: Variables): boolean =>
  phaseCount(variables, 'input') > 1 || phaseCount(variables, 'output') > 1;

const isLarge = (variables: Variables): boolean => hasPhases(variables) || (ratedVoltAmperes(variables) ?? 0) >= 10_000;

/** More than the UPS could carry, in watts or VA. */
export function maxPower(variables: Variables, rating = ratedVoltAmperes(variables) ?? 0): number {
  return Math.max(hasPhases(variables) ? 5e6 : defaultMaxWatts, 3 * rating);
}

/** Below this a side has no supply, although a few volts often remain. Some small UPSes run on 5 or 12 V. */
export function minLiveVolts(variables: Variables, side: UpsSide): number {
  const measured = ['input', 'output'].map((each) => numberIn(variables, `${each}.voltage`) ?? 0);
  const usual = numberIn(variables, `${side}.voltage.nominal`) || Math.max(...measured);
  return usual >= 80 || numberIn(variables, `${side}.frequency`) ? 60 : 4;
}

/** Only a large UPS works with the voltage between two phases. */
function maxLiveVolts(variables: Variables, side: UpsSide): number {
  return isLarge(variables) || (numberIn(variables, `${side}.voltage.nominal`) ?? 0) > 250 ? 1000 : 300;
}

const mayBeDead = ({ onMains, words }: UpsState, side: UpsSide): boolean =>
  side === 'input' ? onMains !== true : words.has('OFF');

const voltage =
  (side: UpsSide): Plausibility =>
  (volts, ups, isProven) => {
    const min = isProven || mayBeDead(ups, side) ? 0 : minLiveVolts(ups.variables, side);
    // A broken neutral puts up to 400 V on the input, and the UPS then runs on its battery.
    const surge = side === 'input' && ups.onMains === false ? 450 : 0;
    return isWithin(volts, min, Math.max(surge, maxLiveVolts(ups.variables, side)));
  };

/** The usual mains voltages, 100 to 127 V and 200 to 240 V, with 5 % to spare. */
const isMainsVoltage = (volts: number): boolean => isWithin(volts, 95, 133) || isWithin(volts, 190, 252);

/**
 * A small UPS passes its input on, boosts it, or makes a usual mains voltage. Many of CyberPower's instead give a number
 * near their upper transfer voltage, such as 137 V from an input of 120 V.
 */
const outputVoltage: Plausibility = (volts, ups, isProven) => {
  if (!voltage('output')(volts, ups, isProven)) return false;
  if (volts < 100 || isMainsVoltage(volts) || ups.words.has('BOOST')) return true;
  if (maxLiveVolts(ups.variables, 'output') > 300) return true;
  if (ups.onMains === false) return false;
  const input = numberIn(ups.variables, 'input.voltage') ?? 0;
  return input < 60 || volts <= 1.08 * input;
};

const frequency =
  (side: UpsSide): Plausibility =>
  (hertz, ups) =>
    hertz === 0 ? mayBeDead(ups, side) : isWithin(hertz, 40, 70);

const isLoaded = ({ variables }: UpsState): boolean => (numberIn(variables, 'ups.load') ?? 0) > 0;

const power: Plausibility = (value, ups, isProven) =>
  value === 0 ? isProven || !isLoaded(ups) : isWithin(value, 0, maxPower(ups.variables));

const current: Plausibility = (amperes, ups, isProven) => {
  if (amperes === 0) return isProven || !isLoaded(ups);
  const volts = numberIn(ups.variables, 'output.voltage') || 100;
  const rated = ratedVoltAmperes(ups.variables);
  return isWithin(amperes, 0, rated ? (3 * rated) / Math.min(volts, 100) : 2000);
};

/** An empty battery shows in the status too. */
const mayBeEmpty = ({ words, onMains }: UpsState): boolean => words.has('LB') || onMains === false;

const batteryVoltage: Plausibility = (volts, { variables }) => {
  const nominal = numberIn(variables, 'battery.voltage.nominal') ?? 0;
  // Many UPSes give the voltage of one lead cell.
  if (isWithin(volts, 1.5, 2.5)) return true;
  const isSmall = ratedVoltAmperes(variables) !== undefined && !isLarge(variables);
  if (!isWithin(volts, 2.5, isSmall ? 320 : 1000)) return false;
  // The nominal voltage is often that of only a part of the pack.
  return nominal < 6 || isWithin(volts, nominal / 2, 5 * nominal);
};

const within =
  (min: number, max: number): Plausibility =>
  (value) =>
    isWithin(value, min, max);

/** It cannot be less than the watts. Some drivers give kVA, or one phase for the whole. */
const apparentPower: Plausibility = (value, ups, isProven) =>
  power(value, ups, isProven) && value >= 0.8 * (numberIn(ups.variables, 'ups.realpower') ?? 0);

const charge: Plausibility = (percent, ups, isProven) =>
  percent === 0 ? isProven || mayBeEmpty(ups) : isWithin(percent, 0, 100);

const runtime: Plausibility = (seconds, ups, isProven) =>
  seconds === 0 ? isProven || mayBeEmpty(ups) : seconds !== 0xffff && isWithin(seconds, 0, 1e6);

const temperature: Plausibility = (celsius, _, isProven) => (celsius === 0 ? isProven : isWithin(celsius, -40, 150));

const humidity: Plausibility = (percent) => percent > 0 && percent <= 100;

export const plausible = {
  within,
  voltage,
  outputVoltage,
  frequency,
  current,
  power,
  apparentPower,
  load: within(0, 250),
  charge,
  runtime,
  batteryVoltage,
  temperature,
  humidity,
};
