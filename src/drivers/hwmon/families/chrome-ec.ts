import type { Family } from './family.js';

/** The embedded controller of Chromebooks and Framework laptops. */
export const chromeEc: Family = {
  chips: /^cros_ec$/,
  title: 'Mainboard',
  builtIn: true,
  labels: [
    [/^(peci-temp|cpu@4c)$/, 'CPU *'],
    // A thermometer on the board, beside the processor.
    [/^[ac]pu_\w+@/, 'CPU area *'],
    [/^gpu_vr_/, 'GPU regulator *'],
    [/^gpu_amd\w+@/, 'GPU *'],
    [/^local_\w+@/, 'Board *'],
  ],
};
