// Fan controllers on I²C and USB.
import { oneOf, byte, cached, delayed, firmware, leaveAtFull, percent, pwmOf, register, rpmDuty } from './model.js';

/** Mode 0 is off. pwmN shows the output, which ramps. */
export const max31790 = {
  name: 'max31790',
  found: { mode: 2, pwm: 128, target: 1500 },
  files(r, _, duty) {
    const output = delayed(() => pwmOf(duty()), 3000);
    const slowly = ([show, store]) => [show, (value) => (output.note(), store(value))];
    return {
      pwm1_enable: slowly(register(r, 'mode', oneOf(0, 1, 2))),
      pwm1: [output.get, slowly(register(r, 'pwm', byte))[1]],
      fan1_target: register(r, 'target'),
    };
  },
  duty: (r) => [0, percent(r.pwm), rpmDuty(r.target)][r.mode],
  unseen: ['pwm'],
};

/** Mode 3 is off, and so is a target of 0. */
export const max6650 = {
  name: 'max6650',
  found: { mode: 2, pwm: 128, target: 1500 },
  files: (r) => ({
    pwm1_enable: register(r, 'mode', oneOf(0, 1, 2, 3)),
    pwm1: register(r, 'pwm'),
    fan1_target: [() => r.target, (target) => void Object.assign(r, target === 0 ? { mode: 3 } : { target })],
  }),
  duty: (r) => [100, percent(r.pwm), rpmDuty(r.target), 0][r.mode],
};

export const g762 = {
  name: 'g762',
  found: { mode: 2, pwm: 0, target: 1500 },
  files: (r) => ({
    pwm1_enable: register(r, 'mode', oneOf(1, 2)),
    pwm1: register(r, 'pwm', byte),
    fan1_target: register(r, 'target'),
  }),
  duty: (r) => (r.mode === 1 ? percent(r.pwm) : rpmDuty(r.target)),
};

/** Linux 6.1's driver shows a mode only when its cache of 1 s has run out. Mode 4 and the target came later. */
export const amc6821 = {
  name: 'amc6821',
  found: { mode: 4, pwm: 128, target: 1500 },
  files: (r) => ({
    pwm1_enable: [cached(() => r.mode, 1000), register(r, 'mode', oneOf(1, 2, 3, 4))[1]],
    pwm1: register(r, 'pwm', byte),
    fan1_target: register(r, 'target', (rpm) => rpm > 0),
  }),
  duty: (r, room) => ({ 1: percent(r.pwm), 4: rpmDuty(r.target) })[r.mode] ?? firmware(room),
  follows: (r) => r.mode === 2 || r.mode === 3,
};

/** Mode 3 is a fixed rpm. A duty is refused outside modes 0 and 1, and a target in mode 2. */
export const f75375 = {
  name: 'f75375',
  found: { mode: 3, pwm: 128, target: 1500 },
  files: (r) => ({
    pwm1_enable: [
      () => r.mode,
      (mode) => (oneOf(0, 1, 2, 3)(mode) ? void Object.assign(r, { mode }, mode === 0 && { pwm: 255 }) : 'EINVAL'),
    ],
    pwm1: register(r, 'pwm', () => r.mode < 2),
    fan1_target: register(r, 'target', () => r.mode !== 2),
  }),
  duty: (r, room) => ({ 2: firmware(room), 3: rpmDuty(r.target) })[r.mode] ?? percent(r.pwm),
  follows: (r) => r.mode === 2,
  refusesAuto: /not found under automatic control/,
};

/** It has no pwmN. In mode 0 the drive stays where it was. */
export const emc2103 = {
  name: 'emc2103',
  found: { mode: 3, target: 1500 },
  files: (r) => ({
    pwm1_enable: register(r, 'mode', oneOf(0, 3)),
    fan1_target: [() => r.target, (rpm) => void (r.target = Math.min(rpm, 16_384))],
  }),
  duty: (r) => (r.mode === 3 ? rpmDuty(r.target) : 10),
};

/** Ten steps, and a write to any pwmN sets all fans. */
export const emc2305 = {
  name: 'emc2305',
  found: { pwm1: 153, pwm2: 153 },
  files(r) {
    const setAll = (pwm) => void (r.pwm1 = r.pwm2 = Math.round(Math.round(pwm / 25.5) * 25.5));
    return { pwm1: [() => r.pwm1, setAll], pwm2: [() => r.pwm2, setAll] };
  },
  duty: (r) => percent(r.pwm1),
  rounding: 6,
};

/** One command word. pwmN takes 0 to 255 and shows percent, and a mode brings back the last speed written. */
export const max31785 = {
  name: 'max31785',
  found: { mode: 3, speed: 0 },
  files(r) {
    const last = { 1: 0, 2: 0 };
    const command = (mode, speed) => void Object.assign(r, { mode, speed: (last[mode] = speed) });
    return {
      pwm1_enable: [() => r.mode, (mode) => (oneOf(0, 1, 2, 3)(mode) ? command(mode, last[mode] ?? 0) : 'EINVAL')],
      pwm1: [() => [100, Math.round(r.speed), 0, 0][r.mode], (pwm) => command(1, percent(pwm))],
      fan1_target: [() => (r.mode === 2 ? r.speed : 0), (rpm) => command(2, rpm)],
    };
  },
  duty: (r, room) => [100, r.speed, rpmDuty(r.speed), firmware(room)][r.mode],
  follows: (r) => r.mode === 3,
};

/** The pump of a Kraken. The mode is the driver's memory, its curve is all zeros, and reports come every 2 s. */
export const kraken = {
  name: 'z53',
  found: { fixed: undefined },
  files(r, _, duty) {
    let [mode, remembered] = [0, 0];
    const report = delayed(() => pwmOf(duty()), 2000);
    const send = (pwm) => void (report.note(), (r.fixed = Math.max(20, Math.round(percent(pwm)))));
    return {
      pwm1_enable: [
        () => mode,
        (value) => (oneOf(0, 1, 2)(value) ? send([255, remembered, 0][(mode = value)]) : 'EINVAL'),
      ],
      pwm1: [report.get, (pwm) => void ((remembered = pwm), mode === 1 && send(pwm))],
    };
  },
  duty: (r, room) => r.fixed ?? firmware(room),
  follows: (r) => r.fixed === undefined,
  ...leaveAtFull,
};

/** pwmN shows a preset that the fan follows only once it has been written. */
export const aquaero = {
  name: 'aquaero',
  found: { preset: 0, onPreset: false },
  files: (r) => ({ pwm1: [() => r.preset, (preset) => void Object.assign(r, { preset, onPreset: true })] }),
  duty: (r, room) => (r.onPreset ? percent(r.preset) : firmware(room)),
  follows: (r) => !r.onPreset,
  ...leaveAtFull,
};

/** Linux's driver reaches only the duty of direct mode. Its operations are 200 ms apart. */
export const octo = {
  name: 'octo',
  found: { pwm: 102 },
  files: (r) => ({ pwm1: register(r, 'pwm', byte) }),
  duty: (r) => percent(r.pwm),
  accessMs: 200,
};

/** The driver outside Linux adds modes: 1 direct, 2 and 3 by temperature, and 5 as fan 2, which here is at 30 %. */
export const quadro = {
  name: 'quadro',
  found: { mode: 5, pwm: 102 },
  files: (r) => ({ pwm1_enable: register(r, 'mode', oneOf(1, 2, 3, 5, 6, 7)), pwm1: register(r, 'pwm', byte) }),
  duty: (r, room) => (r.mode === 1 ? percent(r.pwm) : r.mode > 3 ? 30 : firmware(room)),
  follows: (r) => r.mode === 2 || r.mode === 3,
  refusesAuto: /not found under automatic control/,
};

/** It tells a duty or a target only while that is what drives the fan. */
export const commanderPro = {
  name: 'corsaircpro',
  found: { duty: undefined, target: undefined },
  files: (r) => ({
    pwm1: [
      () => (r.duty === undefined ? 'ENODATA' : pwmOf(r.duty)),
      (pwm) => void Object.assign(r, { duty: Math.round(percent(pwm)), target: undefined }),
    ],
    fan1_target: [() => r.target ?? 'ENODATA', (target) => void Object.assign(r, { duty: undefined, target })],
  }),
  duty: (r, room) => r.duty ?? (r.target === undefined ? firmware(room) : rpmDuty(r.target)),
  follows: (r) => r.duty === undefined && r.target === undefined,
  ...leaveAtFull,
};

/** Its enable file tells whether a fan was detected, and takes only that. */
export const nzxtSmart = {
  name: 'nzxtsmart2',
  found: { duty: 40 },
  files: (r) => ({
    pwm1_enable: [() => 1, (value) => (value === 1 ? undefined : 'EOPNOTSUPP')],
    pwm1: [() => pwmOf(r.duty), (pwm) => void (r.duty = Math.round(percent(pwm)))],
  }),
  duty: (r) => r.duty,
};
