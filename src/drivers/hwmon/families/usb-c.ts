import type { Family } from './family.js';

export const usbC: Family = {
  chips: /^(ucsi|tcpm|tps6598x)_source_psy_/,
  titles: [[/^ucsi.*(\d)$/, 'USB-C port $1']],
  title: 'USB-C port',
  // The files hold the negotiated voltage and current. Nothing is measured.
  labels: [[/^(in0|curr1)$/, 'Negotiated *', { visibility: 'hidden' }]],
};
