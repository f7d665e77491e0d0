import fc from 'fast-check';
import { expect, test } from 'vitest';
import { UpsdSimulator } from '../../../src/simulators/power/upsd.js';
import { ListReader, splitWords } from '../../../src/transport/nut/list-reader.js';

const text = fc.string({ unit: fc.constantFrom('a', 'é', ' ', '"', '\\', '#', '1') });

test('gives back any values, however the bytes are split', () => {
  const variables = fc.dictionary(fc.stringMatching(/^[a-z.]{1,9}$/), text);
  fc.assert(
    fc.property(variables, fc.integer({ min: 1, max: 40 }), (values, size) => {
      const bytes = Buffer.from(new UpsdSimulator({ u: { variables: values } }).answer('LIST VAR u'));
      const reader = new ListReader(['VAR', 'u']);
      let reply;
      for (let at = 0; at < bytes.length; at += size) {
        expect(reply).toBeUndefined();
        reply = reader.push(bytes.subarray(at, at + size));
      }
      expect(reply).toEqual(new Map(Object.entries(values)));
    }),
    { seed: 1 },
  );
});

test("takes no value from a line that is damaged, or another UPS's", () => {
  const lines = ['BEGIN LIST VAR u', 'VAR u a "1', 'VAR v b "2"', 'VAR u c "3"4', 'VAR u d "5"', 'END LIST VAR u\n'];
  expect(new ListReader(['VAR', 'u']).push(Buffer.from(lines.join('\n')))).toEqual(new Map([['d', '5']]));
});

test('splits any line without throwing, and invents no text', () => {
  fc.assert(
    fc.property(text, (line) => (splitWords(line) ?? []).join('').length <= line.length),
    { seed: 1, numRuns: 1000 },
  );
});
