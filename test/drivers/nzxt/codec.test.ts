import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeFirmware, decodeReply, encodeRequest, voltsPerCount } from '../../../src/drivers/nzxt/codec.js';
import { firmwareQuery, nzxtSensors } from '../../../src/drivers/nzxt/table.js';
import { padded } from '../../../src/simulators/hid.js';
import { NzxtSimulator } from '../../../src/simulators/nzxt.js';
import { hexBytes } from '../../../src/util/text.js';
import { report } from '../../support/usb-supplies.js';

const queries = [firmwareQuery, ...nzxtSensors.flatMap(({ query, mode }) => (mode ? [query, mode] : [query]))];
const replyTo = (query, supply = new NzxtSimulator()) => Buffer.from(supply.answer(padded(encodeRequest(query))));

test.each([
  [{ command: 0x8e, width: 2 }, 'ad 00 03 01 60 8e'],
  [{ command: 0x96, width: 2, page: 3 }, 'ad 00 04 04 60 06 02 03 96'],
  [{ command: 0x20, width: 1, page: 4 }, 'ad 00 03 04 60 06 02 04 20'],
])('%j is asked as %s', (query, bytes) => expect(hexBytes(encodeRequest(query))).toBe(bytes));

// The replies are a real E500's, from the log in liquidctl's pull request 44.
test.each([
  [{ command: 0x8e, width: 2 }, 'aa 03 30 00 b5', 48],
  [{ command: 0x20, width: 1, page: 0 }, 'aa 03 01 19 8f', 0x19],
  [{ command: 0x8b, width: 2, page: 0 }, 'aa 04 02 f5 05 f1', 0x5f5],
  [{ command: 0x8b, width: 2, page: 1 }, 'aa 04 02 f5 05 f1', undefined],
  [{ command: 0x90, width: 2 }, 'aa 03 30 00 b5', undefined],
])('to %j, %s is %s', (query, bytes, data) => expect(decodeReply(query, report(bytes))).toBe(data));

test('a reply of all ones is "busy"', () => {
  expect(decodeReply({ command: 0x8b, width: 2, page: 0 }, report('aa 04 ff ff ff ff'))).toBe('busy');
  expect(decodeReply({ command: 0x20, width: 1, page: 0 }, report('aa 03 ff ff ff'))).toBe('busy');
});

test('voltage formats and firmware versions', () => {
  expect([0x19, 0x17, 0x39, 0x40].map(voltsPerCount)).toEqual([1 / 128, 1 / 512, null, null]);
  expect([0x4111, 0x1b11, 0].map(decodeFirmware)).toEqual(['A017', undefined, undefined]);
});

test('the only queries that PEC cannot tell apart are a voltage and a current', () => {
  const confused = queries.flatMap((asked) =>
    queries
      .filter((other) => other !== asked && decodeReply(other, replyTo(asked)) !== undefined)
      .map((other) => hexBytes([asked.command, other.command].sort())),
  );
  expect(new Set(confused)).toEqual(new Set(['8b 8c']));
});

test('a reply with any one byte changed, or cut short, is no value', () => {
  fc.assert(
    fc.property(fc.constantFrom(...queries), fc.nat(), fc.integer({ min: 1, max: 255 }), (query, place, flip) => {
      const reply = replyTo(query);
      const at = place % reply.length;
      expect(decodeReply(query, reply)).toBeTypeOf('number');
      expect(decodeReply(query, reply.subarray(0, at))).toBeUndefined();
      reply[at] ^= flip;
      expect(decodeReply(query, reply)).toBeUndefined();
    }),
    { seed: 3, numRuns: 2000 },
  );
});

test('of any bytes, a number comes only from the very frame that the supply sends for it', () => {
  const query = { command: 0x79, width: 2, page: 1 };
  const head = fc.oneof(fc.constant([0xaa, 4, 2]), fc.array(fc.nat(255), { maxLength: 3 }));
  let accepted = 0;
  fc.assert(
    fc.property(head, fc.array(fc.nat(255), { maxLength: 61 }), (start, rest) => {
      const bytes = Buffer.from([...start, ...rest]);
      const word = decodeReply(query, bytes);
      if (typeof word !== 'number') return;
      accepted++;
      const supply = new NzxtSimulator();
      supply.otherWords.set(query.command, word);
      expect(bytes.subarray(0, 6)).toEqual(replyTo(query, supply));
    }),
    { seed: 4, numRuns: 8000 },
  );
  expect(accepted).toBeGreaterThan(0);
});
