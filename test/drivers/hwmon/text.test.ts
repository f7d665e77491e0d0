import fc from 'fast-check';
import { expect, test } from 'vitest';
import { groupFiles } from '../../../src/drivers/hwmon/sensors/groups.js';
import { standardSensors } from '../../../src/drivers/hwmon/sensors/standard.js';
import { decodeInteger, integerOf } from '../../../src/transport/sysfs/integer.js';
import { plainText } from '../../../src/util/text.js';

test.each([
  ['42000\n', 42000],
  ['-150\n', -150],
  ['0', 0],
  ['-0\n', 0],
  ['21290000000000\n', 21290000000000],
  ...['', '\n', '-\n', '0x10\n', '1e3\n', '90.0%\n', 'unknown\n', '1 2\n', '1\n2\n', '4\0', '9'.repeat(24)].map(
    (text) => [text, NaN],
  ),
])('the text %j is %d', (text, value) => expect(integerOf(text)).toBe(value));

test('any bytes are the integer that they spell, or none', () => {
  const byte = fc.oneof({ weight: 12, arbitrary: fc.constantFrom(...Buffer.from('0123456789- \n')) }, fc.nat(255));
  fc.assert(
    fc.property(fc.array(byte, { maxLength: 15 }), fc.array(byte), (bytes, around) => {
      const text = Buffer.from(bytes).toString('latin1');
      const expected = /^ *-?\d+[ \n]*$/.test(text) ? Number(BigInt(text)) : NaN;
      const padded = Buffer.from([...around, ...bytes, ...around]);
      expect(decodeInteger(padded, around.length, around.length + bytes.length)).toBe(expected);
    }),
    { seed: 3, numRuns: 5000 },
  );
});

test('any labels give each channel a name of its own that is fit for a topic', () => {
  const awkward = fc.constantFrom('temp1', 'temp2', 'temp1_a', 'a', 'A ', '+12V', '-12V', '7', '', 'a/#', 'K', 'İ');
  const label = fc.oneof(awkward, awkward, fc.string({ unit: 'binary', maxLength: 300 }));
  fc.assert(
    fc.property(fc.array(label, { minLength: 1, maxLength: 6 }), (texts) => {
      const labels = new Map(texts.map((text, at) => [`temp${at + 1}_label`, plainText(text)]));
      const sensors = standardSensors(groupFiles([...labels.keys()]), labels, { name: 'example', family: {} });
      expect(new Set(sensors.map(({ name }) => name)).size).toBe(texts.length);
      for (const { name, label } of sensors) {
        expect(name).toMatch(/^[a-z0-9_-]{1,128}$/);
        expect(label).toMatch(/^[^\p{Cc}]+$/u);
      }
    }),
    { seed: 3, numRuns: 1500 },
  );
});
