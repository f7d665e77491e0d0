import type { UsbProduct } from '../usb.js';

/** Which of three orders a model's readings have, named after the end of the models' names. */
export type MsiLayout = 'P' | 'T' | 'TS';

/** The USB id decides the layout. The name that a supply reports may be cut, and `Ai1600T` starts `Ai1600TS`. */
export const msiModels = new Map<number, { name: string; layout: MsiLayout }>([
  [0xe749, { name: 'MEG Ai1000P', layout: 'P' }],
  [0x56d4, { name: 'MEG Ai1300P', layout: 'P' }],
  [0xc9eb, { name: 'MEG Ai1600T', layout: 'T' }],
  [0xaa6f, { name: 'MPG Ai1300TS', layout: 'TS' }],
  [0x808c, { name: 'MPG Ai1600TS', layout: 'TS' }],
]);

export const msiProducts: readonly UsbProduct[] = Array.from(msiModels, ([productId, { name }]) => ({
  vendorId: 0x0db0,
  productId,
  model: `MSI ${name}`,
}));
