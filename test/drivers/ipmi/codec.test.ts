import fc from 'fast-check';
import { expect, test } from 'vitest';
import { sensorChannels } from '../../../src/drivers/ipmi/channels.js';
import {
  convertRaw,
  decodeDeviceId,
  decodePower,
  decodeRecord,
  decodeSensorReading,
} from '../../../src/drivers/ipmi/codec.js';
import { encodeRecord, serverSensors } from '../../../src/simulators/power/bmc-records.js';

const volts = { type: [2, 1], entity: [7, 1], unit: 4 };

test.each([
  [{ m: 120 }, 0, 0, 44, 5280],
  [{ m: 1, b: -128 }, 0, 0, 153, 25],
  [{ m: 1 }, 0x80, 0, 0xfb, -5],
  [{ m: 1 }, 0x40, 0, 0xfb, -4],
  [{ m: -300, b: 511, k: 2, r: -2 }, 0, 0, 10, 481],
  [{ m: 2, r: -2 }, 0, 7, 25, 2],
  [{ m: 2 }, 0, 7, 0, null],
])('%j in format %i on curve %i makes %i into %s', (factors, format, curve, raw, value) => {
  const { scale } = decodeRecord(encodeRecord({ ...volts, name: 'x', number: 1, factors, format, curve }, 1));
  expect(convertRaw(scale, raw)).toBe(value);
});

test('a name of six-bit characters is unpacked', () => {
  const head = encodeRecord({ ...volts, name: '', number: 1 }, 1).subarray(0, 47);
  expect(decodeRecord(Buffer.concat([head, Buffer.from('8329dca6', 'hex')])).name).toBe('IPMI');
});

test('any factors come back as they were stored', () => {
  const [ten, four] = [fc.integer({ min: -512, max: 511 }), fc.integer({ min: -8, max: 7 })];
  fc.assert(
    fc.property(fc.record({ m: ten.filter(Boolean), b: ten, k: four, r: four }), (factors) => {
      expect(decodeRecord(encodeRecord({ ...volts, name: 'x', number: 1, factors }, 1)).scale).toMatchObject(factors);
    }),
    { seed: 1 },
  );
});

test('damaged records give distinct, well-formed channels and finite numbers', () => {
  const damage = fc.array(fc.tuple(fc.nat(56), fc.nat(255)), { maxLength: 8 });
  const record = fc
    .tuple(fc.constantFrom(...serverSensors()), damage, fc.integer({ min: 20, max: 200 }))
    .map(([sensor, changes, length]) => {
      const bytes = encodeRecord(sensor, 1);
      for (const [at, byte] of changes) bytes[at] = byte;
      return bytes.subarray(0, length);
    });
  fc.assert(
    fc.property(fc.array(record), fc.nat(255), (records, raw) => {
      const sensors = records.flatMap((bytes) => decodeRecord(bytes) ?? []);
      const outputs = [...sensorChannels(sensors, true).values()].flat();
      expect(new Set(outputs.map(({ key }) => key)).size).toBe(outputs.length);
      for (const { channel, read } of outputs) {
        expect(channel.name).toMatch(/^[a-z0-9_-]+$/);
        expect(channel.label).not.toMatch(/[_\p{C}]/u);
        expect(Number.isFinite(Number(read({ raw, states: raw })))).toBe(true);
      }
    }),
    { seed: 1, numRuns: 300 },
  );
});

test('no reply makes a decoder throw, and a short one is no reading', () => {
  fc.assert(
    fc.property(fc.uint8Array({ maxLength: 24, size: 'max' }), (array) => {
      const bytes = Buffer.from(array);
      const decoded = [decodeSensorReading(bytes), decodeDeviceId(bytes), decodePower(Buffer.of(0xdc, ...bytes))];
      return [2, 11, 17].every((min, at) => bytes.length >= min || !decoded[at]);
    }),
    { seed: 1, numRuns: 500 },
  );
});
