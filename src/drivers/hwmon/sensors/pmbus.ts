import type { Placeholders } from '../families/family.js';

/** The labels that Linux gives a PMBus chip's channels, by type. Such chips go by too many names to list. */
export const pmbusLabels: Partial<Record<string, RegExp>> = {
  in: /^(vin\d*|vcap|vmon|vout\d+)$/,
  curr: /^(iin\d*|iout\d+)(\.\d+)?$/,
  power: /^(pin\d*|pout\d+)(\.\d+)?$/,
};

/** The raw number that each type of file shows when its PMBus register answers `ffff`. */
export const pmbusPlaceholders: Placeholders = { temp: [-500], in: [-500, 255_996], curr: [-500], power: [-500_000] };
