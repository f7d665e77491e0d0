import { oneOf, byte, delayed, firmware, percent, pwmOf, register, rpmDuty } from './model.js';

const byFirmware = {
  duty: (r, room) => (r.auto ? firmware(room) : r.duty),
  follows: (r) => r.auto,
  unseen: ['duty'],
};

/** Polaris: mode 0 gives full duty and reads back as 1. The target shows the measured speed. */
export const amdgpu = {
  name: 'amdgpu',
  found: { auto: true, duty: 0 },
  files(r, _, duty) {
    const speed = delayed(() => Math.round(duty() * 30), 4000);
    const drive = (value) => void (speed.note(), Object.assign(r, { auto: false, duty: value }));
    return {
      pwm1_enable: [
        () => (r.auto ? 2 : 1),
        (mode) => (oneOf(0, 1)(mode) ? drive(mode ? duty() : 100) : mode === 2 ? void (r.auto = true) : 'EINVAL'),
      ],
      pwm1: [() => pwmOf(duty()), (pwm) => (r.auto ? 'EINVAL' : drive(percent(pwm)))],
      fan1_target: [speed.get, (rpm) => (r.auto ? 'ENODATA' : drive(rpmDuty(rpm)))],
    };
  },
  ...byFirmware,
};

/** Any mode but 1 is automatic. */
export const radeon = {
  name: 'radeon',
  found: { auto: true, duty: 30 },
  files: (r, _, duty) => ({
    pwm1_enable: [() => (r.auto ? 2 : 1), (mode) => void (r.auto = mode !== 1)],
    pwm1: [
      () => Math.floor((duty() * 255) / 100),
      (pwm) => (r.auto ? 'EINVAL' : void (r.duty = Math.floor(percent(pwm)))),
    ],
  }),
  ...byFirmware,
};

/** Percent throughout, held within its own bounds. In mode 0 the last duty stays. */
export const nouveau = {
  name: 'nouveau',
  found: { mode: 0, duty: 45 },
  files: (r, _, duty) => ({
    pwm1_enable: [
      () => r.mode,
      (mode) => (oneOf(0, 1, 2)(mode) ? void Object.assign(r, { duty: Math.round(duty()), mode }) : 'EINVAL'),
    ],
    pwm1: [
      () => Math.round(duty()),
      (value) => (r.mode === 1 ? void (r.duty = Math.min(Math.max(value, 30), 90)) : 'EINVAL'),
    ],
    pwm1_min: [() => 30],
    pwm1_max: [() => 90],
  }),
  duty: (r, room) => (r.mode === 2 ? Math.min(90, firmware(room)) : r.duty),
  follows: (r) => r.mode === 2,
  top: 90,
};

/** Eight levels. Outside manual, pwmN shows the last level, and a write to it is dropped without an error. */
export const thinkpad = {
  name: 'thinkpad',
  found: { mode: 2, level: 7 },
  files: (r) => ({
    pwm1_enable: register(r, 'mode', oneOf(0, 1, 2)),
    pwm1: [() => Math.floor((r.level * 255) / 7), (pwm) => void (r.mode === 1 && (r.level = pwm >> 5))],
  }),
  duty: (r, room) => [100, (r.level * 100) / 7, firmware(room)][r.mode],
  follows: (r) => r.mode === 2,
  rounding: 13,
  firmwareCoolsBest: true,
};

/** Three levels, reported 8 s late. State 3 is the BIOS's control. */
const dell = (files, found, lagMs = 8000) => ({
  name: 'dell_smm',
  found: { state: found },
  files(r) {
    const state = delayed(() => r.state, lagMs);
    const set = (value) => void (state.note(), (r.state = value));
    return files(r, state.get, set, (pwm) => (byte(pwm) ? set(Math.round(pwm / 128)) : 'EINVAL'));
  },
  duty: (r, room) => (r.state === 3 ? firmware(room) : r.state * 50),
  follows: (r) => r.state === 3,
  rounding: 25,
  firmwareCoolsBest: true,
});
const withoutMode = (_r, state, _set, setDuty) => ({ pwm1: [() => Math.min(state() * 128, 255), setDuty] });
export const dellAtRest = dell(withoutMode, 0);
export const dellUnderBios = {
  ...dell(withoutMode, 3),
  stays: true,
  listing: { fans: { pwm1: { leave_at: 'full' } } },
};

/** Later kernels show state 3 as mode 2. */
export const dellWithMode = dell(
  (r, state, set, setDuty) => ({
    pwm1_enable: [() => (r.state === 3 ? 2 : 1), (mode) => (oneOf(1, 2)(mode) ? set(mode + 1) : 'EINVAL')],
    pwm1: [() => (state() === 3 ? 'ENODATA' : Math.min(state() * 128, 255)), setDuty],
  }),
  3,
  0,
);

/** Mode 0 is the firmware's control. */
export const oneXPlayer = {
  name: 'oxpec',
  found: { mode: 0, pwm: 100 },
  files: (r) => ({ pwm1_enable: register(r, 'mode', oneOf(0, 1)), pwm1: register(r, 'pwm', byte) }),
  duty: (r, room) => (r.mode ? percent(r.pwm) : firmware(room)),
  follows: (r) => r.mode === 0,
};

/** The firmware always runs the fan, and never slower than fanN_min. */
export const apple = {
  name: 'applesmc',
  found: { least: 1200 },
  files: (r) => ({ fan1_min: register(r, 'least'), fan1_max: [() => 3000] }),
  duty: (r, room) => Math.max(rpmDuty(r.least), room.celsius > 60 ? firmware(room) : 0),
  follows: (r) => r.least >= 1200,
};

/** Any target within the limits takes the fan from the SMC, and only 0 gives it back. The target shows in any mode. */
export const appleSilicon = {
  name: 'macsmc_hwmon',
  found: { target: undefined },
  files: (r, _, duty) => ({
    fan1_min: [() => 600],
    fan1_max: [() => 3000],
    fan1_target: [
      () => Math.round(duty() * 30),
      (rpm) => (rpm === 0 || (rpm >= 600 && rpm <= 3000) ? void (r.target = rpm || undefined) : 'EINVAL'),
    ],
  }),
  duty: (r, room) => (r.target ? rpmDuty(r.target) : firmware(room)),
  follows: (r) => !r.target,
};

/** pwm1 shows the measured speed. Manual starts at that speed, and a duty is raised to the fan's lowest, here 30 %. */
export const hpVictus = {
  name: 'hp',
  found: { mode: 2, duty: 0 },
  files(r, _, duty) {
    const measured = delayed(() => pwmOf(duty()), 4000);
    const change = (values) => void (measured.note(), Object.assign(r, values));
    return {
      pwm1_enable: [() => r.mode, (mode) => (oneOf(0, 1, 2)(mode) ? change({ mode, duty: duty() }) : 'EINVAL')],
      pwm1: [measured.get, (pwm) => (r.mode === 1 ? change({ duty: Math.max(30, percent(pwm)) }) : 'EINVAL')],
    };
  },
  duty: (r, room) => [100, r.duty, firmware(room)][r.mode],
  follows: (r) => r.mode === 2,
  rounding: 10,
  unseen: ['duty'],
};
