// Super I/O chips and similar ones on mainboards.
import { oneOf, byte, cached, firmware, leaveAtFull, percent, pwmOf, register, rpmDuty } from './model.js';
import { nct6687 } from './msi.js';

/** Manual at 255 shows as mode 0. Outside manual, pwmN shows the output and cannot be written. */
export const nct6798 = {
  name: 'nct6798',
  found: { mode: 5, pwm: 91, target: 1500, curve: 255 },
  files: (r, _, duty) => ({
    pwm1_enable: [
      () => (r.mode === 1 && r.pwm === 255 ? 0 : r.mode),
      (mode) => {
        if (!oneOf(0, 1, 2, 3, 5)(mode)) return 'EINVAL';
        Object.assign(r, mode === 0 ? { mode: 1, pwm: 255 } : { mode });
      },
    ],
    pwm1: [() => (r.mode > 1 ? pwmOf(duty()) : r.pwm), (pwm) => (r.mode > 1 ? 'EBUSY' : void (r.pwm = pwm))],
    fan1_target: register(r, 'target'),
    pwm1_auto_point1_pwm: [() => Math.min(r.curve, 77)],
    pwm1_auto_point4_pwm: [() => r.curve],
    pwm1_auto_point5_pwm: [() => 255],
  }),
  duty: (r, room) => ({ 1: percent(r.pwm), 3: rpmDuty(r.target) })[r.mode] ?? (r.curve ? firmware(room) : 0),
  follows: (r) => (r.mode === 5 && r.curve > 0) || r.mode === 2,
  // Its idle duty cannot be read, so it comes back as the output that was shown.
  unseen: ['pwm'],
};

/** One register is the manual duty and the curve's start. Only fans 1 to 3 have an on/off mode. */
const ite = (hasOnOff) => ({
  name: 'it8628',
  found: { auto: true, onOff: false, pwm: 110, slope: 24 },
  files: (r) => ({
    pwm1_enable: [
      () => (r.onOff ? 0 : r.auto ? 2 : !hasOnOff && r.pwm === 255 ? 0 : 1),
      (mode) => {
        if (!oneOf(0, 1, 2)(mode)) return 'EINVAL';
        if (mode > 0) Object.assign(r, { onOff: false, auto: mode === 2 });
        else Object.assign(r, hasOnOff ? { onOff: true } : { auto: false, pwm: 255 });
      },
    ],
    pwm1: [() => r.pwm, (pwm) => (r.auto ? 'EBUSY' : byte(pwm) ? void (r.pwm = pwm) : 'EINVAL')],
    pwm1_auto_slope: [() => r.slope],
  }),
  duty: (r, { celsius }) =>
    r.onOff ? 100 : percent(Math.min(255, r.pwm + (r.auto ? (r.slope / 8) * Math.max(0, celsius - 30) : 0))),
  follows: (r) => r.auto && !r.onOff && r.pwm === 110,
});
export const it8628 = ite(true);
export const it8628Fan4 = ite(false);

/** Mode 0 is refused, and 3 is a fixed speed that sysfs cannot set. */
export const w83627ehf = {
  name: 'w83627dhg',
  found: { mode: 3, pwm: 128 },
  files: (r) => ({ pwm1_enable: register(r, 'mode', oneOf(1, 2, 3, 4)), pwm1: register(r, 'pwm', byte) }),
  duty: (r, room) => ({ 1: percent(r.pwm), 3: rpmDuty(900) })[r.mode] ?? firmware(room),
  follows: (r) => r.mode === 2 || r.mode === 4,
};

export const f71882fg = {
  name: 'f71882fg',
  found: { mode: 2, pwm: 128 },
  files: (r) => ({
    pwm1_enable: register(r, 'mode', oneOf(1, 2)),
    pwm1: [() => r.pwm, (pwm) => (r.mode === 1 ? void (r.pwm = pwm) : 'EROFS')],
  }),
  duty: (r, room) => (r.mode === 1 ? percent(r.pwm) : firmware(room)),
  follows: (r) => r.mode === 2,
};

/** The driver takes the write bit from pwmN outside manual. */
export const f71805f = {
  name: 'f71805f',
  found: { mode: 3, pwm: 128, target: 1200 },
  files: (r) => ({
    pwm1_enable: register(r, 'mode', oneOf(1, 2, 3)),
    pwm1: [...register(r, 'pwm', byte), () => (r.mode === 1 ? 0o644 : 0o444)],
    fan1_target: register(r, 'target'),
  }),
  duty: (r, room) => ({ 1: percent(r.pwm), 2: firmware(room), 3: rpmDuty(r.target) })[r.mode],
  follows: (r) => r.mode === 2,
};

export const nct6687Old = nct6687({ automatic: 99 });
export const nct6687New = nct6687({});

/** Debian's build of the driver takes only manual, which unties the fan from every temperature. */
export const w83795 = {
  name: 'w83795g',
  found: { temperatures: 0b11, pwm: 128 },
  files: (r) => ({
    pwm1_enable: [
      () => (r.temperatures ? 3 : 1),
      (mode) => (mode === 1 ? void (r.temperatures = 0) : mode === 2 ? 'EOPNOTSUPP' : 'EINVAL'),
    ],
    pwm1: register(r, 'pwm', byte),
  }),
  duty: (r, room) => (r.temperatures ? firmware(room) : percent(r.pwm)),
  follows: (r) => r.temperatures > 0,
  refusesAuto: /cannot return to auto, since manual erases/,
  ...leaveAtFull,
};

/** The same driver built with its fan control, which adds mode 2 for a fixed rpm. */
export const w83795AtRpm = {
  name: 'w83795adg',
  found: { mode: 2, pwm: 128, target: 1500 },
  files: (r) => ({
    pwm1_enable: register(r, 'mode', oneOf(1, 2)),
    pwm1: register(r, 'pwm', byte),
    fan1_target: [() => r.target, (rpm) => void (r.target = Math.min(rpm, 0xfff))],
  }),
  duty: (r) => (r.mode === 1 ? percent(r.pwm) : rpmDuty(r.target)),
  refusesAuto: /not found under automatic control/,
};

/** The mode is a view of the zones: -1 is full speed and -2 manual. Mode 2 picks 123, the hottest of all three. */
export const lm85 = {
  name: 'lm85b',
  found: { zones: 2, pwm: 128 },
  files: (r) => ({
    pwm1_enable: [
      () => ({ [-1]: 0, [-2]: 1 })[r.zones] ?? 2,
      (mode) => (oneOf(0, 1, 2)(mode) ? void (r.zones = [-1, -2, 123][mode]) : 'EINVAL'),
    ],
    pwm1_auto_channels: register(r, 'zones'),
    pwm1: register(r, 'pwm', byte),
  }),
  duty: (r, room) => ({ [-1]: 100, [-2]: percent(r.pwm) })[r.zones] ?? firmware(room),
  follows: (r) => r.zones > 0,
};

/** Mode 0 is off. Modes 2 and 3 tie the fan to zone 1, which here never gets warm. */
export const asc7621 = {
  name: 'asc7621',
  found: { mode: 2, zones: 2, pwm: 128 },
  files: (r) => ({
    pwm1_enable: [
      () => r.mode,
      (mode) =>
        oneOf(0, 1, 2, 3, 255)(mode) ? void Object.assign(r, { mode, zones: mode % 255 > 1 ? 1 : 31 }) : 'EINVAL',
    ],
    pwm1_auto_channels: register(r, 'zones'),
    pwm1: register(r, 'pwm', byte),
  }),
  duty: (r, room) => ({ 0: 0, 1: percent(r.pwm), 255: 100 })[r.mode] ?? (r.zones === 2 ? firmware(room) : 30),
  follows: (r) => (r.mode === 2 || r.mode === 3) && r.zones === 2,
};

/** A driver with no known quirks, in which 0 is off and 2 follows a curve that nobody filled in. */
export const stranger = {
  name: 'stranger',
  found: { mode: 1, pwm: 128, target: 1000 },
  files: (r) => ({
    pwm1_enable: register(r, 'mode', oneOf(0, 1, 2)),
    pwm1: register(r, 'pwm', byte),
    fan1_target: register(r, 'target'),
  }),
  duty: (r) => (r.mode === 1 ? percent(r.pwm) : 0),
  refusesAuto: /not found under automatic control/,
};

/** Another such driver, whose stores leave its cache alone. Its mode 2 is a fixed speed. */
export const lateStranger = {
  name: 'latecomer',
  found: { mode: 1, duty: 128 },
  files(r) {
    const cache = cached(() => ({ ...r }), 1000);
    return {
      pwm1_enable: [() => cache().mode, register(r, 'mode', oneOf(1, 2))[1]],
      pwm1: [() => cache().duty, register(r, 'duty', byte)[1]],
    };
  },
  duty: (r) => (r.mode === 1 ? percent(r.duty) : 30),
  refusesAuto: /not found under automatic control/,
};
