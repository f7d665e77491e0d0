import type { Family } from './family.js';

export const nvme: Family = {
  chips: /^nvme$/,
  title: 'Drive',
  serialFiles: ['serial', 'nvme/*/serial'],
  modelFiles: ['model', 'nvme/*/model'],
  suffixFromSerial: true,
  labels: [
    [/^Composite$/, '*'],
    [/^Sensor (\d)$/, 'Sensor $1 *', { visibility: 'hidden' }],
  ],
  // Every input and the alarm fetch the drive's log, and every minimum and maximum is a command to it.
  sparsePolling: { intervalMs: 30_000, mainFile: 'temp1_input' },
};
