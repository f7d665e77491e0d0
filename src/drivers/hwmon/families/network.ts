import type { Family } from './family.js';

export const network: Family = {
  chips: /^(en[opsx]\w+|eth\d+|i350bb|ixgbe|mlx5|ice|bnxt_en|tg3|nfp|be2net|sfc|r8169\w*:\w+)$/,
  parents: /\/mdio_bus\//,
  titles: [[/^mv88e6/, 'Network switch port']],
  title: 'Network card',
  // Aquantia's cards are named after their interface.
  counter: { pattern: /(?<=^eth)\d+$/, first: 0 },
  // Aquantia's transceivers start with these, and boards that work run them hotter.
  factoryLimits: [{ temp_lcrit: 0, temp_min: 10_000, temp_max: 60_000, temp_crit: 70_000 }],
  labels: [
    [/^(loc1|asic)$/, '*'],
    [/^PHY Temperature$/, 'Transceiver *'],
    [/^MAC Temperature$/, 'Controller *'],
    [/^Module(\d+)$/, 'Module $1 *'],
  ],
};
