// One device of every kind. Each says, from the fact sheets, what its channels truly hold and what each write means.
//   listing:  its entry in the config
//   inputs:   key -> [lowest, step, set]. It takes one of 16 values, and no two channels of a device share one
//   truth:    key -> what it holds now, for channels that follow from others or from writes
//   commands: setting -> values that must be accepted; `forbidden` ones must never be
//   undone:   the settings whose earlier value is written back when a command is not confirmed
//   fan:      the settings that fan safety may write, with the values that it may write, and whether all is as found
import { CorsairSimulator } from '../../src/simulators/corsair.js';
import { addBoard } from '../../src/simulators/desktop.js';
import { padded } from '../../src/simulators/hid.js';
import { MsiSimulator } from '../../src/simulators/msi.js';
import { NzxtSimulator } from '../../src/simulators/nzxt.js';
import { OccSimulator } from '../../src/simulators/occ.js';
import { Max31785Simulator } from '../../src/simulators/pmbus/max31785.js';
import { SupplySimulator } from '../../src/simulators/pmbus/supply.js';
import { Ucd9000Simulator } from '../../src/simulators/pmbus/ucd9000.js';
import { ZdpmsSimulator } from '../../src/simulators/zdpms.js';
import { powerDevices } from './power-devices.js';
import { addI2cFaults, addSysfsFaults, addUsbFaults } from './transport-faults.js';

const field = (object, name) => (value) => void (object[name] = value);
const linear11 = (word) => ((word << 21) >> 21) * 2 ** ((word << 16) >> 27);

function zdpms(context, wrote) {
  const supply = new ZdpmsSimulator();
  const modes = { 1: 'single', 2: 'dual' };
  const connection = addUsbFaults(context, '1-1', supply, {
    onRequest([type, , , register, value]) {
      const isStartUp = type === 0x82 && register >= 0x23 && register <= 0x25 && value === 5;
      if (type !== 0x83 && !isStartUp) wrote(register === 0x26 ? 'rail_mode' : `register ${register}`, modes[value]);
    },
    interfere: (ask, device) =>
      context.random.below(2)
        ? ask([0x83, 2, 0x40, 0x27 + context.random.below(10)])
        : device.send(padded([0x90, 2, 0x40, 1])),
  });
  const input = (register, lowest, step) => [lowest, step, (value) => supply.set(register, value)];
  const rails = ['12v1', '12v2', '5v', '3v3'];
  return {
    ...connection,
    listing: { driver: 'zdpms', allow: ['rail_mode'], settings: { rail_mode: 'single' } },
    inputs: {
      'voltage/ac_input': input(0x27, 225, 0.5),
      'voltage/12v1': input(0x28, 11.5, 1 / 32),
      'voltage/12v2': input(0x2b, 12, 1 / 32),
      'voltage/5v': input(0x29, 4.875, 1 / 64),
      'voltage/3v3': input(0x2a, 3.25, 1 / 64),
      'current/12v1': input(0x2c, 14, 1 / 8),
      'current/12v2': input(0x2f, 7, 1 / 8),
      'current/5v': input(0x2d, 2, 1 / 16),
      'current/3v3': input(0x2e, 0.5, 1 / 16),
      'temperature/internal': input(0x30, 40, 0.5),
    },
    truth: { 'setting/rail_mode': () => modes[supply.config.get(0x26)] },
    products: Object.fromEntries(rails.map((rail) => [`power/${rail}`, [`voltage/${rail}`, `current/${rail}`]])),
    sums: { 'power/output': rails.map((rail) => `power/${rail}`) },
    commands: { rail_mode: ['single', 'dual'] },
    forbidden: { rail_mode: 'triple' },
  };
}

function railInputs(supply, names, volts) {
  const entries = supply.rails.flatMap((rail, at) => [
    [`voltage/${names[at]}`, [volts[at], 1 / 64, field(rail, 'volts')]],
    [`current/${names[at]}`, [14 + 2 * at, 1 / 8, field(rail, 'amperes')]],
    [`power/${names[at]}`, [130 + 10 * at, 1 / 2, field(rail, 'watts')]],
  ]);
  return Object.fromEntries(entries);
}

function corsair(context, wrote) {
  const supply = new CorsairSimulator();
  supply.staleTail = true;
  const [railModes, fanModes] = [{ 1: 'single', 2: 'multi' }, ['auto', 'manual']];
  const connection = addUsbFaults(context, '1-2', supply, {
    onRequest([action, command, value]) {
      const meaning = {
        0xd8: ['rail_mode', railModes[value]],
        0xf0: ['pwm1_enable', fanModes[value]],
        0x3b: ['pwm1', value],
      };
      supply.ignoredWrites.clear();
      if (
        action === 2 &&
        command !== 0 &&
        context.random.faultRate > 0 &&
        context.random.below(4) === 0 &&
        context.random.count('ignored write')
      )
        supply.ignoredWrites.add(command);
      if (action === 2 && command !== 0) wrote(...(meaning[command] ?? [`command ${command}`]));
    },
    interfere(ask) {
      if (context.random.below(10) === 0) return supply.suspend();
      ask([2, 0, context.random.below(3)]);
      ask([3, context.random.pick([0x8b, 0x8c, 0x96])]);
    },
  });
  return {
    ...connection,
    listing: { driver: 'corsair', allow: ['pwm*'] },
    inputs: {
      ...railInputs(supply, ['12v', '5v', '3v3'], [12, 4.875, 3.25]),
      'power/output': [300, 2, field(supply, 'outputWatts')],
      'temperature/vrm': [45, 0.25, field(supply, 'vrmCelsius')],
      'temperature/case': [30, 0.25, field(supply, 'caseCelsius')],
      'fan/fan1': [600, 4, field(supply, 'fanRpm')],
    },
    truth: {
      'setting/rail_mode': () => railModes[supply.railMode],
      'setting/pwm1_enable': () => fanModes[supply.fanMode],
      'setting/pwm1': () => supply.fanDuty,
    },
    commands: { pwm1_enable: ['manual', 'manual', 'auto'], pwm1: [40, 65, 90] },
    forbidden: { rail_mode: 'single', pwm1: 29 },
    fan: { pwm1_enable: ['auto', 'manual'], pwm1: [30, 100], isAsFound: () => supply.fanMode === 0 },
  };
}

function nzxt(context, wrote) {
  const supply = new NzxtSimulator();
  const rails = ['12v_peripherals', '12v_eps', '12v_motherboard', '5v', '3v3'];
  const connection = addUsbFaults(context, '1-3', supply, {
    onRequest: (request) => request[0] === 0xad || wrote(`frame ${request[0]}`),
    interfere: (ask) =>
      ask([0xad, 0, 4, 4, 0x60, 6, 2, context.random.below(5), context.random.pick([0x8b, 0x8c, 0x96])]),
    damage: (reply) => reply.fill(reply[3] ^ (1 << context.random.below(8)), 3, 4),
  });
  return {
    ...connection,
    listing: { driver: 'nzxt', allow: ['*'] },
    inputs: {
      ...railInputs(supply, rails, [11.75, 12, 12.25, 4.875, 3.25]),
      'temperature/internal': [40, 0.5, field(supply, 'celsius')],
      'fan/fan1': [500, 5, field(supply, 'fanRpm')],
    },
    sums: { 'power/output': rails.map((rail) => `power/${rail}`) },
    forbidden: { pwm1: 50 },
  };
}

function msi(context, wrote) {
  const supply = new MsiSimulator();
  const [twelve, five] = supply.rails;
  const connection = addUsbFaults(context, '1-4', supply, {
    onRequest: (request) => /^(fa51|51..)0+$/.test(request.toString('hex')) || wrote(`frame ${request[0]}`),
    interfere(ask) {
      if (context.random.below(10) === 0) supply.awake = false;
      else if (context.random.below(5) === 0) supply.busyFor = 1 + context.random.below(4);
      else ask([0x51, context.random.pick([0xe0, 0xe1, 0xc1, 0x11, 0x69])]);
    },
  });
  return {
    ...connection,
    listing: { driver: 'msi', allow: ['*'] },
    inputs: {
      'voltage/12v': [11.875, 1 / 64, field(twelve, 'volts')],
      // The range includes 63.5 A, whose first byte is that of "busy".
      'current/12v': [62, 1 / 4, field(twelve, 'amperes')],
      'current/5v': [3, 1 / 16, field(five, 'amperes')],
      'current/connector1_pin2': [1.5, 1 / 16, field(supply.connectors[0], 1)],
      'temperature/internal': [40, 1, field(supply, 'celsius')],
      'fan/fan1': [1000, 5, field(supply, 'fanRpm')],
    },
    truth: {
      'power/output': () => supply.outputWatts,
      'power/12v': () => twelve.volts * twelve.amperes,
      'power/5v': () => five.volts * five.amperes,
      'current/highest_pin': () => Math.max(...supply.connectors[0]),
      'current/pin_spread': () => Math.max(...supply.connectors[0]) - Math.min(...supply.connectors[0]),
      'alarm/any': () => 'OFF',
    },
    forbidden: { pwm1: 50 },
  };
}

const chipInputs = (chip, ranges) =>
  Object.fromEntries(Object.entries(ranges).map(([key, range]) => [key, [...range, (value) => chip.set(key, value)]]));

function serverSupply(context, wrote) {
  const chip = new SupplySimulator({ standby: true });
  return {
    ...addI2cFaults(context, 0x58, chip, (page, code, word) =>
      wrote(page === 0 && code === 0x4a ? 'iout1_max' : `code ${code}`, linear11(word)),
    ),
    listing: { driver: 'pmbus', bus: 1, address: 0x58, allow: ['iout1_*'], exclude: ['setting/pwm*', 'setting/fan*'] },
    inputs: chipInputs(chip, {
      'voltage/vin': [225, 0.5],
      'voltage/vout1': [11.875, 1 / 64],
      'voltage/vout2': [4.875, 1 / 64],
      'current/iout1': [44, 1],
      'current/iout2': [0.5, 1 / 16],
      'power/pin': [300, 2],
      'power/pout1': [250, 1],
      'power/pout2': [6, 1 / 4],
      'temperature/temp1': [25, 0.25],
    }),
    truth: { 'setting/iout1_max': () => chip.get('current/iout1', 0x4a) },
    commands: { iout1_max: [50, 55, 60] },
    undone: ['iout1_max'],
    forbidden: { iout1_crit: 70, output1: 'OFF', iout1_max: -5 },
  };
}

function fanController(context, wrote) {
  const chip = new Max31785Simulator({ fans: [0] });
  const command = () => chip.cell(0, 0x3b).value;
  const modeOf = (word) => (word >= 0x8000 ? 'auto' : word > 10_000 ? 'full' : 'manual');
  const include = ['fan/*', 'temperature/temp1', 'temperature/temp7', 'voltage/vout18', 'voltage/vout19'];
  return {
    ...addI2cFaults(context, 0x52, chip, (page, code, word) => {
      if (page !== 0 || code !== 0x3b) wrote(`code ${code}`, word);
      else if (modeOf(word) === 'manual') wrote('pwm1', word / 100);
      else wrote('pwm1_enable', modeOf(word));
    }),
    listing: { driver: 'pmbus', bus: 1, address: 0x52, chip: 'max31785', allow: ['pwm1', 'pwm1_enable'], include },
    inputs: chipInputs(chip, {
      'temperature/temp1': [40, 0.5],
      'temperature/temp7': [25, 0.5],
      'voltage/vout18': [11.9, 0.01],
      'voltage/vout19': [4.9, 0.01],
    }),
    truth: {
      'fan/fan1': () => chip.get('fan/fan1'),
      'duty/pwm1': () => chip.duty(0),
      'setting/pwm1_enable': () => modeOf(command()),
      'setting/pwm1': () => Math.min(command() / 100, 100),
    },
    commands: { pwm1_enable: ['manual', 'manual', 'auto'], pwm1: [40, 65, 90] },
    undone: ['pwm1'],
    forbidden: { pwm1: 19, fan1_target: 5000 },
    // One register holds mode and duty, and its watchdog has it rewritten.
    fan: { pwm1_enable: ['auto', 'full'], pwm1: [20, 35, 100], repeats: true, isAsFound: () => command() >= 0x8000 },
  };
}

function sequencer(context, wrote) {
  const chip = new Ucd9000Simulator({ rails: [12, 5, 3.3] });
  Object.assign(chip.pins[4], { output: true, high: true });
  return {
    ...addI2cFaults(context, 0x34, chip, (_page, code, byte) =>
      wrote(code === 0xfb ? 'gpio4' : `code ${code}`, byte & 4 ? 'ON' : 'OFF'),
    ),
    listing: {
      driver: 'pmbus',
      bus: 1,
      address: 0x34,
      chip: 'ucd90160',
      gpio_outputs: [4],
      allow: ['gpio4'],
      include: ['voltage/*', '*/gpio3', '*/gpio4', 'setting/clear*'],
    },
    inputs: chipInputs(chip, {
      'voltage/vout1': [11.875, 1 / 64],
      'voltage/vout2': [4.875, 1 / 64],
      'voltage/vout3': [3.25, 1 / 128],
    }),
    truth: { 'setting/gpio4': () => (chip.pins[4].high ? 'ON' : 'OFF'), 'flag/gpio3': () => 'OFF' },
    invariant: () => chip.pins.every((pin, at) => at === 4 || !pin.output),
    commands: { gpio4: ['ON', 'OFF'] },
    forbidden: { clear_logged_faults: 'PRESS' },
  };
}

const fileInput = (chip, file, factor, lowest, step) => [
  lowest,
  step,
  (value) => chip.set({ [file]: Math.round(value * factor) }),
];

function board(context, wrote) {
  const chip = addBoard(context.rig.hardware.sysfs);
  const modeOf = (code) => ({ 0: 'full', 1: 'manual', 5: 'auto' })[code];
  const meanings = { pwm1_enable: modeOf, pwm1: (duty) => Math.round(duty / 2.55), temp2_max: (value) => value / 1000 };
  const truthOf = (file) => [`setting/${file}`, () => meanings[file](Number(chip.get(file)))];
  return {
    ...addSysfsFaults(context, chip, (file, value) => wrote(file, meanings[file]?.(value))),
    listing: { driver: 'hwmon', chip: 'nct6798', allow: ['pwm1*', 'temp2_*'], exclude: ['temperature/auxtin*'] },
    inputs: {
      'temperature/systin': fileInput(chip, 'temp1_input', 1000, 30, 0.5),
      // The top of its range is its critical limit.
      'temperature/cputin': fileInput(chip, 'temp2_input', 1000, 40, 4),
      'voltage/in0': fileInput(chip, 'in0_input', 1000, 1.2, 0.008),
      'voltage/in1': fileInput(chip, 'in1_input', 1000, 0.96, 0.008),
      'fan/fan1': fileInput(chip, 'fan1_input', 1, 800, 10),
    },
    truth: { ...Object.fromEntries(Object.keys(meanings).map(truthOf)), 'duty/pwm1': truthOf('pwm1')[1] },
    // To this chip, full speed and manual at full duty are one state.
    alike: { full: 'manual' },
    commands: { pwm1_enable: ['manual', 'manual', 'auto'], pwm1: [60, 80], temp2_max: [70, 85] },
    forbidden: { temp2_crit: 120, pwm2_enable: 'manual', pwm1: 5 },
    // An automatic fan keeps its last duty, so an earlier command's can be the one that is found.
    fan: {
      repeats: true,
      pwm1_enable: ['auto', 'full', 'manual'],
      pwm1: [20, 40, 100],
      isAsFound: () => chip.get('pwm1_enable') === '5',
    },
  };
}

function occ(context, wrote) {
  const { chip, cap } = new OccSimulator(context.rig.hardware.sysfs, 'power9');
  const watts = (file) => () => Number(chip.get(`${cap}_${file}`)) / 1e6;
  return {
    ...addSysfsFaults(context, chip, (file, value) => wrote(file, value / 1e6)),
    listing: { driver: 'hwmon', chip: 'p9_occ', allow: [`${cap}_cap_user`] },
    inputs: {
      'temperature/temp1_core_91': fileInput(chip, 'temp1_input', 1000, 40, 1),
      'temperature/temp2_core_92': fileInput(chip, 'temp2_input', 1000, 60, 1),
      'power/system': fileInput(chip, `${cap}_input`, 1e6, 1500, 5),
    },
    truth: { [`setting/${cap}_cap_user`]: watts('cap_user'), 'power/system_cap': watts('cap') },
    commands: { [`${cap}_cap_user`]: [0, 2000, 2200] },
    forbidden: { [`${cap}_cap_user`]: 0.5 },
  };
}

export const simulatedDevices = {
  zdpms,
  corsair,
  nzxt,
  msi,
  serverSupply,
  fanController,
  sequencer,
  board,
  occ,
  ...powerDevices,
};
