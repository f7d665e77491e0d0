import type { Family } from './family.js';

export const dell: Family = {
  chips: /^dell_smm$/,
  title: 'Mainboard',
  manufacturer: 'Dell',
  labels: [
    [/^Processor Fan$/, 'CPU fan'],
    [/^Video Fan$/, 'GPU fan'],
  ],
  fans: {
    modes: { 1: 'manual', 2: 'auto' },
    modeIsShared: true,
    firmwareModes: [2],
    firmwareCoolsBest: true,
    minDuty: () => 50,
    rounding: [25, 25],
    // Most models have two speeds and some three, which cannot be read.
    speeds: { count: 2, dutyTolerance: 17 },
    lagMs: 10_000,
    whyNotRestorable: {
      reason: "the driver shows the BIOS's control as full speed, and cannot return to it",
      when: ({ enable, pwm }) => enable === undefined && pwm === 255,
    },
  },
};
