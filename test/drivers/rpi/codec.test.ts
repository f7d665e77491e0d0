import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodePmic, decodeThrottled, isUnknownCommand } from '../../../src/drivers/rpi/codec.js';
import { PiFirmware } from '../../../src/simulators/power/raspberry-pi.js';

const answer = new PiFirmware().answer('pmic_read_adc');
const lines = answer.trimEnd().split('\n');
const coreAmps = lines.findIndex((line) => line.includes('VDD_CORE_A'));

test('a rail is its two lines, with or without a last newline', () => {
  const real = answer
    .replace(/ *VDD_CORE_A.*/, '  VDD_CORE_A current(7)=0.66082000A')
    .replace(/ *VDD_CORE_V.*/, '  VDD_CORE_V volt(15)=0.80693450V');
  expect(decodePmic(real).watts.get('VDD_CORE')).toBeCloseTo(0.5332, 4);
  expect(decodePmic(real).watts.get('DDR_VDDQ')).toBe(0);
  expect(decodePmic(real.trimEnd())).toEqual(decodePmic(real));
});

test('any values, with the lines in any order, give the product of each rail', () => {
  const upTo = (max) => fc.nat(max * 1e5).map((count) => count / 1e5);
  const values = fc.array(fc.tuple(upTo(6), upTo(20)), { minLength: 12, maxLength: 12 });
  const order = fc.shuffledSubarray([...lines.keys()], { minLength: lines.length });
  fc.assert(
    fc.property(values, upTo(6), upTo(4), order, (pairs, inputVolts, batteryVolts, places) => {
      const firmware = Object.assign(new PiFirmware(), { inputVolts, batteryVolts });
      const rails = Object.entries(firmware.rails);
      rails.forEach(([, rail], at) => ([rail.volts, rail.amperes] = pairs[at]));
      const sent = firmware.answer('pmic_read_adc').split('\n');
      expect(decodePmic(places.map((at) => sent[at]).join('\n'))).toEqual({
        watts: new Map(rails.map(([name, { volts, amperes }]) => [name, volts * amperes])),
        inputVolts,
        batteryVolts: batteryVolts < 0.1 ? null : batteryVolts,
      });
    }),
    { seed: 1, numRuns: 200 },
  );
});

test('an answer that is cut anywhere, or lacks or repeats a line, gives no smaller or larger sum', () => {
  const needed = answer.indexOf('\n', answer.indexOf('EXT5V'));
  for (let length = 0; length < needed; length++) expect(decodePmic(answer.slice(0, length))).toBeUndefined();
  for (let at = 0; at < 25; at++) {
    expect(decodePmic(lines.toSpliced(at, 1).join('\n'))).toBeUndefined();
    expect(decodePmic([...lines, lines[at]].join('\n'))).toBeUndefined();
  }
});

test('a line of any other text is passed over, and in place of a needed line it spoils the answer', () => {
  fc.assert(
    fc.property(fc.string({ unit: 'binary' }), fc.nat(24), (text, at) => {
      expect(decodePmic(lines.toSpliced(at, 0, text).join('\n'))).toEqual(decodePmic(answer));
      expect(decodePmic(lines.with(at, text).join('\n'))).toBeUndefined();
      expect(decodeThrottled(text)).toBeUndefined();
    }),
    { seed: 2, numRuns: 300 },
  );
});

test.each(['nan', '-1.00000000', '4294.96729500', '1e3', ''])('a current of "%s" is refused', (value) => {
  expect(decodePmic(lines.with(coreAmps, `  VDD_CORE_A current(7)=${value}A`).join('\n'))).toBeUndefined();
});

test('a further rail of a later board counts too', () => {
  const { watts } = decodePmic(`${answer} NEW_A current(26)=0.50000000A\n NEW_V volt(27)=2.00000000V\n`);
  expect([watts.size, watts.get('NEW')]).toEqual([13, 1]);
});

test('the throttling bits are any hexadecimal word, and nothing else', () => {
  fc.assert(
    fc.property(fc.nat(2 ** 31 - 1), fc.constantFrom('', '\n'), (bits, end) => {
      expect(decodeThrottled(`throttled=0x${bits.toString(16)}${end}`)).toBe(bits);
    }),
    { seed: 3 },
  );
  for (const text of ['throttled=0x', 'throttled=5', 'throttled=0x5g', 'get_throttled'])
    expect(decodeThrottled(text)).toBeUndefined();
});

test('only error 1 means that the firmware lacks a command', () => {
  const answers = ['error=1 error_msg="Command not registered"', 'error=2 error_msg="Invalid arguments"', 'error=12'];
  expect(answers.map(isUnknownCommand)).toEqual([true, false, false]);
});
