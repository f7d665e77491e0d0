// Fans that the kernel's thermal governor drives.
import { SimulatedFile } from '../../../../../src/simulators/sysfs-tree.js';
import { oneOf, byte, percent, register } from './model.js';

/** The governor of a Raspberry Pi 5, which acts only when its own wish changes. `tick` returns that wish in percent. */
const governor =
  (type, levels, changes = (_, pwm) => ({ pwm })) =>
  (sysfs, r, room) => {
    const trips = [50, 60, 67.5, 75].slice(0, levels.length - 1);
    const zone = `devices/virtual/thermal/thermal_zone_${type}`;
    const put = (path, text) => {
      const file = new SimulatedFile(String(text), 0o444);
      sysfs.tree.put(path, file);
      return file;
    };
    const temp = put(`${zone}/temp`, 0);
    temp.onRead = () => (temp.text = String(Math.round(room.celsius * 1000)));
    trips.forEach((trip, at) => put(`${zone}/trip_point_${at}_temp`, trip * 1000));
    trips.forEach((_, at) => put(`${zone}/trip_point_${at}_hyst`, 5000));
    put(`devices/virtual/thermal/cooling_${type}/type`, type);
    sysfs.tree.put(`${zone}/cdev0`, `devices/virtual/thermal/cooling_${type}`);
    sysfs.tree.put(`class/thermal/thermal_zone_${type}`, zone);
    let state = 0;
    return () => {
      const wish = trips.filter((trip, at) => room.celsius >= trip - (at < state ? 5 : 0)).length;
      if (wish !== state) Object.assign(r, changes(r, levels[wish]));
      state = wish;
      return percent(levels[wish]);
    };
  };

export const pwmFan = {
  name: 'pwmfan',
  found: { powered: 1, pwm: 0 },
  files: (r) => ({ pwm1_enable: register(r, 'powered', oneOf(0, 1, 2, 3)), pwm1: register(r, 'pwm', byte) }),
  duty: (r) => (r.powered ? percent(r.pwm) : 0),
  attach: governor('pwm-fan', [0, 75, 125, 175, 250]),
};

/** On or off. In mode 0 it runs, and refuses a duty. */
export const gpioFan = {
  name: 'gpio_fan',
  found: { mode: 1, pwm: 0 },
  files: (r) => ({
    pwm1_enable: [
      () => r.mode,
      (mode) => (oneOf(0, 1)(mode) ? void Object.assign(r, { mode }, mode === 0 && { pwm: 255 }) : 'EINVAL'),
    ],
    pwm1: [() => r.pwm, (pwm) => (r.mode === 0 ? 'EPERM' : void (r.pwm = pwm > 0 ? 255 : 0))],
  }),
  duty: (r) => percent(r.pwm),
  rounding: 100,
  attach: governor('gpio-fan', [0, 255]),
};

/** The driver raises a duty above 0 to the model's lowest. */
export const qnap = {
  name: 'qnapmcu',
  found: { pwm: 0 },
  files: (r) => ({ pwm1: [() => r.pwm, (pwm) => (byte(pwm) ? void (r.pwm = pwm && Math.max(pwm, 51)) : 'EINVAL')] }),
  duty: (r) => percent(r.pwm),
  attach: governor('qnap-mcu-hwmon', [0, 64, 128, 204, 238]),
};

/** Its cooling device is named after the fan's node in the device tree. So is the NPCM7xx's. */
export const aspeed = {
  name: 'aspeed_pwm_tacho',
  found: { pwm: 0 },
  files: (r) => ({ pwm1: register(r, 'pwm', byte), 'device/of_node/fan@0/reg': [() => 0] }),
  duty: (r) => percent(r.pwm),
  attach: governor('fan0', [0, 125, 151, 203, 255]),
};

const tc654Steps = [77, 88, 102, 112, 124, 136, 148, 160, 172, 184, 196, 207, 219, 231, 243, 255];
const closestStep = (pwm) => tc654Steps.toSorted((a, b) => Math.abs(a - pwm) - Math.abs(b - pwm))[0];

/** Off, or one of sixteen steps from 30 %. */
export const tc654 = {
  name: 'tc654',
  found: { pwm: 0 },
  files: (r) => ({ pwm1: [() => r.pwm, (pwm) => (byte(pwm) ? void (r.pwm = pwm && closestStep(pwm)) : 'EINVAL')] }),
  duty: (r) => percent(r.pwm),
  rounding: 11,
  attach: governor('tc654', [0, 77, 148, 207, 255]),
};

/** Tenths from 20 %. A duty becomes the governor's floor, and one below the governor's wish moves nothing. */
export const mlxreg = {
  name: 'mlxreg_fan',
  found: { pwm: 102, floor: 102, wish: 51 },
  files: (r) => ({
    pwm1: [
      () => r.pwm,
      (pwm) => {
        if (pwm < 51 || pwm > 255) return 'EINVAL';
        r.floor = Math.round(Math.round(pwm / 25.5) * 25.5);
        if (r.floor >= r.wish) r.pwm = r.floor;
      },
    ],
  }),
  duty: (r) => percent(r.pwm),
  rounding: 100,
  attach: governor('mlxreg_fan', [51, 102, 153, 204, 255], (r, wish) => ({ wish, pwm: Math.max(wish, r.floor) })),
};
