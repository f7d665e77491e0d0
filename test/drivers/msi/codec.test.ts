import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeMsiReply, decodeReadings, msiHandshake, msiRead } from '../../../src/drivers/msi/codec.js';
import { furtherQueries } from '../../../src/drivers/msi/queries.js';
import { padded } from '../../../src/simulators/hid.js';
import { MsiSimulator } from '../../../src/simulators/msi.js';
import { report } from '../../support/usb-supplies.js';

const products = { P: 0x56d4, T: 0xc9eb, TS: 0x808c };
const layouts = Object.keys(products);
const readings = msiRead(0xe0);

function readingsOf(supply) {
  supply.awake = true;
  return decodeMsiReply(readings, padded(supply.answer(padded(readings))));
}

const steps = (min, max, step) => fc.integer({ min: min / step, max: max / step }).map((count) => count * step);
const list = (item, length) => fc.array(item, { minLength: length, maxLength: length });
const rail = (volts, amperes) => fc.record({ volts, amperes });
/** Any state of a running supply, in the steps that it reports. */
const state = fc.record({
  rails: fc.tuple(
    rail(steps(11, 13, 1 / 64), steps(1, 133, 1 / 4)),
    rail(steps(4.5, 5.5, 1 / 128), steps(0, 25, 1 / 16)),
    rail(steps(3, 3.5, 1 / 128), steps(0, 25, 1 / 16)),
  ),
  branches: list(steps(0, 50, 1 / 4), 5),
  connectors: list(list(steps(0, 30, 1 / 16), 6), 2),
  efficiency: steps(50, 99, 1 / 8),
  celsius: steps(0, 120, 1),
  fanRpm: steps(0, 2047, 1),
});

test.each([
  ['51 e0 fe', readings, 'refused'],
  ['51 fe', readings, 'refused'],
  ['fa 51 fe 01', msiHandshake, 'refused'],
  ['51 fe', msiHandshake, undefined],
  ['51 e1 01', readings, undefined],
  ['50 e0 01', readings, undefined],
])('%s, asked %j, is %s', (bytes, request, expected) => expect(decodeMsiReply(request, report(bytes))).toBe(expected));

test('fe is data where more follows, as at 63.5 A on a TS and 11.97 V on a P', () => {
  const [ts, p] = [new MsiSimulator(products.TS), new MsiSimulator(products.P)];
  ts.rails[0].amperes = 63.5;
  p.rails[0].volts = 11.96875;
  expect([readingsOf(ts)[0], readingsOf(p)[0]]).toEqual([0xfe, 0xfe]);
  expect(decodeReadings('TS', readingsOf(ts)).get('current/12v')).toBe(63.5);
  expect(decodeReadings('P', readingsOf(p)).get('voltage/12v1')).toBe(11.96875);
});

test('the mantissa has no sign', () => {
  // On a T: 12 V at 10 A, 5 V and 3.25 V at 0 A, 120 W, 90 %, 40 °C, and a fan word of 0x5dc.
  const data = decodeMsiReply(readings, report('51 e0 00d3 28f0 80ca 00e0 a0c9 00e0 3c08 d0ea 2800 dc05'));
  expect(Object.fromEntries(decodeReadings('T', data))).toMatchObject({
    'voltage/12v': 12,
    'power/12v': 120,
    'power/output': 120,
    'text/efficiency': 90,
    'temperature/internal': 40,
    'fan/fan1': 1500,
  });
});

test('any state of a supply is decoded exactly by its own layout, and refused by the others', () => {
  fc.assert(
    fc.property(fc.constantFrom(...layouts), state, (layout, values) => {
      const supply = Object.assign(new MsiSimulator(products[layout]), values);
      const data = readingsOf(supply);
      const decoded = decodeReadings(layout, data);
      const all = (kind, names) => names.map((name) => decoded.get(`${kind}/${name}`));
      expect(all('voltage', ['12v', '5v', '3v3'])).toEqual(values.rails.map(({ volts }) => volts));
      expect(all('current', ['12v', '5v', '3v3'])).toEqual(values.rails.map(({ amperes }) => amperes));
      expect(
        ['power/output', 'text/efficiency', 'temperature/internal', 'fan/fan1'].map((key) => decoded.get(key)),
      ).toEqual([supply.outputWatts, values.efficiency, values.celsius, values.fanRpm]);
      const pins = [1, 2].flatMap((connector) => [1, 2, 3, 4, 5, 6].map((pin) => `connector${connector}_pin${pin}`));
      if (layout === 'TS') expect(all('current', pins)).toEqual(values.connectors.flat());
      if (layout === 'P') expect(all('current', ['12v1', '12v2', '12v3', '12v4', '12v5'])).toEqual(values.branches);
      for (const other of layouts) if (other !== layout) expect(decodeReadings(other, data)).toBeUndefined();
    }),
    { seed: 1, numRuns: 300 },
  );
});

test('with any byte changed, a reply is refused or its rails still fit its watts', () => {
  const outcomes = new Set();
  fc.assert(
    fc.property(fc.constantFrom(...layouts), fc.nat(43), fc.integer({ min: 1, max: 255 }), (layout, at, flip) => {
      const data = readingsOf(new MsiSimulator(products[layout]));
      data[at] ^= flip;
      const decoded = decodeReadings(layout, data);
      outcomes.add(decoded === undefined);
      if (!decoded) return;
      // The supply gives 266 W.
      const sum = decoded.get('power/12v') + decoded.get('power/5v') + decoded.get('power/3v3');
      for (const watts of [sum, decoded.get('power/output')]) expect(Math.abs(watts - 266)).toBeLessThan(42);
      expect(decoded.get('text/efficiency') ?? 0).toBeLessThanOrEqual(100);
      expect(decoded.get('temperature/internal') ?? 0).toBeLessThanOrEqual(150);
    }),
    { seed: 2, numRuns: 1500 },
  );
  expect(outcomes.size).toBe(2);
});

test('any bytes give each channel a value or null, no readings, and nothing at all if they are too few', () => {
  const queries = Object.values(furtherQueries).flat();
  const bytes = fc.uint8Array({ minLength: 62, maxLength: 62 });
  fc.assert(
    fc.property(fc.constantFrom(...queries), bytes, fc.nat(63), (query, rest, length) => {
      const reply = Buffer.from([0x51, query.register, ...rest]);
      expect(decodeMsiReply(msiRead(query.register), reply.subarray(0, length))).toBeUndefined();
      const data = decodeMsiReply(msiRead(query.register), reply);
      const values = [...query.decode(data)];
      expect(values.map(([key]) => key)).toEqual(query.channels.map(({ kind, name }) => `${kind}/${name}`));
      expect(values.filter(([, value]) => value === undefined || Number.isNaN(value))).toEqual([]);
      for (const layout of layouts) expect(decodeReadings(layout, data)).toBeUndefined();
    }),
    { seed: 3, numRuns: 500 },
  );
});
