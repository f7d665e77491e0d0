import type { Placeholders } from '../families/family.js';

/** What firmware gives for a thermometer that is absent or off: zero, 273 K in two roundings, or the end of a table. */
export const noTemperature: readonly number[] = [0, -150, -200, -40_000];

/** Raw readings that no running part of a computer has. A few rpm are a state's number, and -1 mV an error code. */
export const builtInPlaceholders: Placeholders = { temp: noTemperature, in: [-1], fan: [1, 2, 3, 4, 5, 6, 7, 8, 9] };
