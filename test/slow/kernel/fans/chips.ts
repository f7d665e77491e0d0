// What the registers of board.c mean, from Linux's drivers and their documents, and how firmware leaves them.
// A fan's `output` is what really drives it: a `duty` in percent, a fixed `rpm`, or the firmware's `curve`.
// With a curve, `duty` is the least that the curve gives.

const [NCT6798, IT8628, MAX31790, EMC2305, LM83, F75375] = [0, 0x1000, 0x1100, 0x1200, 0x1300, 0x1400];
const [W83795, Z53, OCTO, PI] = [0x1500, 0x1900, 0x1a00, 0x1b00];

export const SENSOR_CELSIUS = LM83;
export const CPU_CELSIUS = PI + 1;
export const SENSOR_CRITICAL = 85;

const percent = (byte) => Math.round(byte / 2.55);
const range = (from, length) => Array.from({ length }, (_, index) => from + index);
/** Pairs of an address and a value, for bytes in a row. */
const bytes = (from, ...values) => values.map((value, index) => [from + index, value]);

const nuvotonModes = { manual: 0x00, rpm: 0x20, curve: 0x40 };

function nuvoton(number, found, duties = [80, 120, 180, 255]) {
  const bank = NCT6798 + [0x100, 0x200, 0x300, 0x800, 0x900, 0xa00, 0xb00][number - 1];
  const shown = NCT6798 + [0x01, 0x03, 0x11, 0x13, 0x15, 0xa09, 0xb09][number - 1];
  const curve = [...range(bank + 0x21, 4), ...range(bank + 0x27, 4), bank + 0x35];
  const count = found === 'rpm' ? 1_350_000 / 1500 : 0;
  const enter = (mode) => bytes(bank + 0x02, nuvotonModes[mode]);
  return {
    number,
    enter,
    curve,
    registers: range(bank, 0x40),
    preset: [
      ...enter(found),
      ...[30, 50, 65, 80, ...duties, 100].map((value, index) => [curve[index], value]),
      // The manual duty cannot be read in other modes, so only one that equals the shown output can be given back.
      [bank + 0x09, 153],
      [shown, 153],
      [bank + 0x01, count & 0xff],
      [bank + 0x0c, count >> 8],
      ...bytes(NCT6798 + 0x4c0 + 2 * (number === 7 ? 7 : number - 1), 1500 >> 8, 1500 & 0xff),
    ],
    output(memory) {
      const mode = memory[bank + 0x02] & 0xf0;
      if (mode === nuvotonModes.manual) return { duty: percent(memory[bank + 0x09]) };
      if (mode === nuvotonModes.curve) return { curve: true, duty: percent(memory[bank + 0x27]) };
      if (mode === nuvotonModes.rpm)
        return { rpm: Math.round(1_350_000 / (((memory[bank + 0x0c] & 0x0f) << 8) | memory[bank + 0x01])) };
      // Thermal cruise, which no firmware here has set up.
      return { duty: 0 };
    },
  };
}

function ite(number, found) {
  const control = IT8628 + [0x15, 0x16, 0x17, 0x7f, 0xa7][number - 1];
  const curve = range(IT8628 + [0x60, 0x68, 0x70, 0x78, 0xa0][number - 1], 6);
  const bit = (memory, register) => Boolean(memory[IT8628 + register] & (1 << (number - 1)));
  return {
    number,
    curve,
    registers: [control, ...curve],
    preset: [[control, found === 'curve' ? 0x80 : 0], ...bytes(curve[0], 0, 30, 80, 110, 24, 3)],
    output(memory) {
      // Three fans can be plainly on or off.
      if (number <= 3 && !bit(memory, 0x13)) return { duty: bit(memory, 0x14) ? 100 : 0 };
      // One register is the manual duty and the start of the curve.
      const duty = percent(memory[curve[3]]);
      return memory[control] & 0x80 ? { curve: true, duty } : { duty };
    },
  };
}

function maxim(number, found) {
  const [config, dynamics] = [0x02, 0x08].map((first) => MAX31790 + first + number - 1);
  const [tacho, shown, duty, target] = [0x18, 0x30, 0x40, 0x50].map((first) => MAX31790 + first + 2 * (number - 1));
  return {
    number,
    registers: [config, dynamics, ...[shown, duty, target].flatMap((word) => range(word, 2))],
    preset: [
      [config, { manual: 0x08, monitor: 0x18, rpm: 0x88 }[found]],
      [dynamics, 0x4c],
      ...[shown, duty].map((word) => [word, 153]),
      ...[tacho, target].flatMap((word) => bytes(word, 0x51, 0xe0)),
    ],
    output(memory) {
      if (memory[config] & 0x10) return { duty: 0 };
      if (!(memory[config] & 0x80)) return { duty: percent(memory[duty]) };
      const periods = 2 ** Math.min(memory[dynamics] >> 5, 5);
      return { rpm: Math.round((60 * periods * 8192) / ((memory[target] << 4) | (memory[target + 1] >> 4))) };
    },
  };
}

function microchip(number) {
  const duty = EMC2305 + 0x20 + 0x10 * number;
  return {
    number,
    registers: [duty],
    preset: bytes(duty + 0x0e, 0xa3, 0xd0),
    // Probing stops every fan. The driver can only write tenths, and only the same to all.
    afterProbing: [[duty, 153]],
    output: (memory) => ({ duty: percent(memory[duty]) }),
  };
}

function fintek(number) {
  const [tacho, target, duty] = [0x14 + 2 * number, 0x64 + 0x10 * number, 0x66 + 0x10 * number].map(
    (at) => F75375 + at,
  );
  return {
    number,
    curve: [],
    registers: [target, target + 1, duty],
    // A count of 1000 is 1500 rpm.
    preset: [...[tacho, target].flatMap((word) => bytes(word, 0x03, 0xe8)), [duty, 153]],
    output(memory) {
      const mode = (memory[F75375 + 0x60] >> (2 + 2 * number)) & 3;
      if (mode === 0) return { rpm: Math.round(1_500_000 / ((memory[target] << 8) | memory[target + 1])) };
      return { duty: percent(memory[duty]), ...(mode === 1 && { curve: true }) };
    },
  };
}

/** A fan has a bit in the register for a fixed rpm, and one in that of each of six temperatures. */
function winbond(number) {
  const duty = W83795 + 0x20f + number;
  const bit = (memory, register) => Boolean(memory[W83795 + register] & (1 << (number - 1)));
  return {
    number,
    curve: [],
    registers: [duty],
    preset: [[duty, 153], ...bytes(W83795 + 0x2d + number, 0x38)],
    output(memory) {
      if (bit(memory, 0x201)) return { rpm: 1500 };
      return { duty: percent(memory[duty]), ...(range(0x202, 6).some((at) => bit(memory, at)) && { curve: true }) };
    },
  };
}

/** The duty acts only in mode 0. */
function octo(number, found) {
  const mode = OCTO + 2 * (number - 1);
  return {
    number,
    registers: [mode, mode + 1],
    preset: bytes(mode, found === 'curve' ? 2 : 0, 40),
    output: (memory) => (memory[mode] ? { curve: true, duty: 25 } : { duty: memory[mode + 1] }),
  };
}

function kraken(number) {
  const curve = range(Z53 + 0x40 * (number - 1), 40);
  return {
    number,
    curve,
    registers: curve,
    preset: bytes(curve[0], ...range(50, 40)),
    // The driver makes a fixed duty of a flat curve. The coolant is at 30 °C, the eleventh point.
    output: (memory) => ({ duty: memory[curve[10]], ...(memory[curve[0]] < memory[curve[10]] && { curve: true }) }),
  };
}

const piFan = { number: 1, registers: [PI], preset: [], output: (memory) => ({ duty: percent(memory[PI]) }) };

/** The duty that a Raspberry Pi 5's trips ask for. */
export function governorWants(memory) {
  const level = [50, 60, 67.5, 75].filter((trip) => memory[CPU_CELSIUS] >= trip).length;
  return percent([0, 75, 125, 175, 250][level]);
}

const blankCurve = [0, 0, 0, 0];

/** By hwmon name: the driver's folder under /sys/bus, the registers that it needs, and the fans as they are found. */
export const chips = {
  nct6798: {
    driver: 'platform/drivers/nct6775',
    fans: [
      nuvoton(1, 'curve'),
      nuvoton(2, 'rpm'),
      nuvoton(3, 'manual'),
      nuvoton(4, 'manual', blankCurve),
      nuvoton(5, 'curve'),
      nuvoton(7, 'curve'),
    ],
  },
  it8628: {
    driver: 'platform/drivers/it87',
    preset: [
      [IT8628 + 0x58, 0x90],
      // The driver sets a fan's bit of 0x14 and never clears it, so all three are set from the start.
      ...bytes(IT8628 + 0x13, 0x77, 0xd7),
      ...bytes(IT8628 + 0x0d, 0xc2, 0xc2, 0xc2),
      ...bytes(IT8628 + 0x18, 1, 1, 1),
      ...bytes(IT8628 + 0x29, 35, 35, 35),
    ],
    fans: [ite(1, 'curve'), ite(2, 'curve'), ite(3, 'manual'), ite(4, 'curve'), ite(5, 'curve')],
  },
  max31790: {
    driver: 'i2c/drivers/max31790',
    fans: ['manual', 'rpm', 'rpm', 'monitor', 'manual', 'manual'].map((found, index) => maxim(index + 1, found)),
  },
  emc2305: {
    driver: 'i2c/drivers/emc2305',
    preset: bytes(EMC2305 + 0xfd, 0x34, 0x5d),
    fans: range(1, 5).map(microchip),
  },
  f75375: {
    driver: 'i2c/drivers/f75375',
    // Fan 1 is at a fixed rpm, and fan 2 is automatic.
    preset: [[F75375 + 0x60, 0x40], ...bytes(F75375 + 0x14, 35, 35), ...bytes(F75375 + 0x28, 80, 75, 80, 75)],
    fans: [fintek(1), fintek(2)],
  },
  w83795g: {
    driver: 'i2c/drivers/w83795',
    // Fans 1 and 4 follow a temperature, fan 2 is manual, and fan 3 is at a fixed rpm.
    preset: [
      [W83795 + 0x01, 0x01],
      [W83795 + 0x06, 0x0f],
      [W83795 + 0x40, 0x80],
      ...bytes(W83795 + 0x201, 0b0100, 0b1001),
    ],
    fans: range(1, 4).map(winbond),
  },
  octo: {
    driver: 'hid/drivers/aquacomputer_d5next',
    fans: range(1, 8).map((number) => octo(number, number === 8 ? 'curve' : 'manual')),
  },
  z53: { driver: 'hid/drivers/nzxt_kraken3', fans: [kraken(1), kraken(2)] },
  pwmfan: { driver: 'platform/drivers/pwm-fan', fans: [piFan] },
  lm83: {
    driver: 'i2c/drivers/lm83',
    preset: [[LM83 + 0x42, SENSOR_CRITICAL], ...[0x00, 0x01, 0x30, 0x31].map((input) => [LM83 + input, 30])],
    fans: [],
  },
};

/** Every fan, by a name such as `it8628/pwm4`. */
export const fans = Object.fromEntries(
  Object.entries(chips).flatMap(([chip, { fans }]) =>
    fans.map((fan) => [`${chip}/pwm${fan.number}`, { ...fan, chip, name: `${chip}/pwm${fan.number}` }]),
  ),
);
