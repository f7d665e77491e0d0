import { Readable } from 'node:stream';
import fc from 'fast-check';
import mqttPacket from 'mqtt-packet';
import { describe, expect, test } from 'vitest';
import { parseCommand } from '../../../src/core/commands/command.js';
import { parseSettingValue, Refusal } from '../../../src/model/setting.js';
import { limitPackets } from '../../../src/outputs/mqtt/wire/packet-limit.js';
import { Rig } from '../../support/rig.js';
import { plugZdpms, psuConfig } from '../../support/zdpms.js';

async function start(listing = { allow: ['rail_mode'] }) {
  const rig = new Rig();
  const psu = plugZdpms(rig);
  await rig.start(psuConfig(listing));
  return { rig, ...psu };
}

test.each(['dual', 'DUAL', '  Dual\r\n', '"dual"', ' "Dual"\n', '\ufeffdual'])(
  '%j sets the rail mode',
  async (payload) => {
    const { rig, railWrites } = await start();
    expect(await rig.set('psu', 'rail_mode', payload)).toEqual({ ok: true, setting: 'rail_mode', value: 'dual' });
    expect(railWrites()).toEqual(['82 03 40 26 02']);
    expect(rig.broker.messages.all.slice(-2).map(({ topic, retain }) => [topic, retain])).toEqual([
      ['hwmon2mqtt/test/psu/setting/rail_mode', true],
      ['hwmon2mqtt/test/psu/result', false],
    ]);
  },
);

test.each([
  ['nothing is allowed', {}, 'rail_mode', 'dual', /not allowed; add it by its full name to "allow"/],
  ['only a wildcard allows it', { allow: ['*', 'rail_*'] }, 'rail_mode', 'dual', /not allowed/],
  ['the setting is misspelt', undefined, 'railmode', 'dual', /no setting "railmode"; did you mean "rail_mode"/],
  ['the setting is a property of every object', undefined, 'constructor', 'dual', /no setting/],
  ['the value is no choice', undefined, 'rail_mode', 'triple', /one of single, dual, not "triple"/],
  ['the payload is empty', undefined, 'rail_mode', '', /one of single, dual/],
  ['the payload is over 4 KiB', undefined, 'rail_mode', 'dual'.padEnd(4097), /longer than the limit of 4096 bytes/],
  ['the setting is excluded', { allow: ['rail_mode'], exclude: ['setting/*'] }, 'rail_mode', 'dual', /no setting/],
])('nothing is written when %s', async (_, listing, setting, payload, error) => {
  const { rig, railWrites } = await start(listing);
  expect(await rig.set('psu', setting, payload)).toMatchObject({
    ok: false,
    setting,
    error: expect.stringMatching(error),
  });
  expect(railWrites()).toEqual([]);
});

test('a JSON command echoes its id, and is checked whole before anything is written', async () => {
  const { rig, railWrites } = await start();
  expect(await rig.setAll('psu', { id: 7, rail_mode: 'dual', fan: 40 })).toMatchObject([
    { ok: false, id: 7, setting: 'rail_mode', error: expect.stringMatching(/because fan .* was refused/) },
    { ok: false, id: 7, setting: 'fan', error: expect.stringMatching(/no setting "fan"/) },
  ]);
  expect(railWrites()).toEqual([]);
  const results = await rig.setAll('psu', { id: 'a', rail_mode: 'single' });
  expect(results).toEqual([{ ok: true, id: 'a', setting: 'rail_mode', value: 'single' }]);
});

test.each(['dual', '[]', '{}', '{"rail_mode": ["dual"]}', `{"id":${'['.repeat(2000)}${']'.repeat(2000)}}`])(
  'a JSON command that is no object of values gets one refusal (%#)',
  async (payload) => {
    const { rig } = await start();
    expect(await rig.setAll('psu', payload)).toMatchObject([{ ok: false }]);
  },
);

test('a command with only an id is answered, and writes nothing', async () => {
  const { rig } = await start();
  const before = rig.value('psu/setting/rail_mode');
  expect(await rig.setAll('psu', { id: 'a' })).toEqual([{ ok: true, id: 'a', setting: null, value: null }]);
  expect(await rig.setAll('other', { id: 'a' })).toMatchObject([{ ok: false }]);
  expect(rig.value('psu/setting/rail_mode')).toBe(before);
});

test('a command to an offline or unknown device is refused, and not kept for later', async () => {
  const { rig } = await start();
  rig.hardware.hid.unplug('1-1');
  expect((await rig.set('psu', 'rail_mode', 'dual')).error).toMatch(/offline/);
  expect((await rig.set('PSU', 'rail_mode', 'dual')).error).toMatch(/offline or unknown/);
  const { railWrites } = plugZdpms(rig);
  await rig.advance(5000);
  expect([rig.value('psu/status'), railWrites()]).toEqual(['online', []]);
});

test('the eleventh write in a second is refused', async () => {
  const { rig, railWrites } = await start();
  for (let count = 0; count < 10; count++) await rig.set('psu', 'rail_mode', 'dual');
  expect((await rig.set('psu', 'rail_mode', 'single')).error).toMatch(/more than 10 writes a second/);
  expect(railWrites()).toHaveLength(10);
  await rig.advance(1000);
  expect((await rig.set('psu', 'rail_mode', 'single')).ok).toBe(true);
});

test('a retained command is never acted on when the broker replays it', async () => {
  const rig = new Rig();
  const { railWrites } = plugZdpms(rig);
  rig.broker.publish('hwmon2mqtt/test/psu/set/rail_mode', 'dual', true);
  await rig.start(psuConfig({ allow: ['rail_mode'] }));
  rig.broker.stop();
  rig.broker.start();
  await rig.advance(5000);
  const refusal = { ok: false, error: expect.stringMatching(/retained/) };
  expect(rig.json('psu/result')).toMatchObject([refusal, refusal]);
  expect(railWrites()).toEqual([]);
});

test('under 50,000 commands in 5 s readings keep their pace, and every command is accounted for', async () => {
  const { rig, requests, railWrites } = await start();
  requests.length = 0;
  for (let slice = 0; slice < 50; slice++) {
    for (let count = 0; count < 1000; count++) rig.broker.publish('hwmon2mqtt/test/psu/set/rail_mode', 'dual');
    await rig.advance(100);
  }
  expect(requests.filter((request) => request === '83 02 40 27')).toHaveLength(5);
  await rig.advance(1000);
  const results = rig.json('psu/result');
  expect(results.reduce((sum, { count = 1 }) => sum + count, 0)).toBe(50_000);
  expect(results.length).toBeLessThan(400);
  expect(railWrites()).toHaveLength(50);
});

test('a huge packet is cut as it streams by, however it is split, and its neighbours are untouched', async () => {
  const publish = (size) => mqttPacket.generate({ cmd: 'publish', topic: 'a/b', payload: Buffer.alloc(size, 'x') });
  const sizes = fc.array(fc.oneof(fc.nat(300), fc.nat(40_000)), { maxLength: 5 });
  await fc.assert(
    fc.asyncProperty(
      sizes,
      fc.oneof(fc.integer({ min: 20, max: 200 }), fc.constant(1e6)),
      async (payloads, chunkSize) => {
        const ping = mqttPacket.generate({ cmd: 'pingresp' });
        const wire = Buffer.concat(payloads.flatMap((size) => [publish(size), ping]));
        const chunks = Array.from({ length: Math.ceil(wire.length / chunkSize) }, (_, at) =>
          wire.subarray(at * chunkSize, (at + 1) * chunkSize),
        );
        const passed = Buffer.concat(await Readable.from(chunks).pipe(limitPackets(1005)).toArray());
        expect(passed.equals(Buffer.concat(payloads.flatMap((size) => [publish(Math.min(size, 1000)), ping])))).toBe(
          true,
        );
      },
    ),
    { seed: 9 },
  );
});

describe('values', () => {
  const duty = { name: 'pwm1', control: { type: 'number', min: 20, max: 100, step: 1, unit: '%' } };
  const accept = (setting, payload) =>
    parseSettingValue(setting, parseCommand('x', Buffer.from(payload)).requests[0].text);

  test('a number in range is taken however it is dressed, and any other is refused, not clamped', () => {
    const dress = fc.constantFrom(
      String,
      (n) => ` ${n.toFixed(1)}\n`,
      (n) => `"${n}"`,
      (n) => n.toExponential(),
    );
    fc.assert(
      fc.property(fc.integer({ min: -50, max: 200 }), dress, (number, written) => {
        if (number >= 20 && number <= 100) expect(accept(duty, written(number))).toBe(number);
        else expect(() => accept(duty, written(number))).toThrow(/from 20 to 100 %/);
      }),
      { seed: 3, numRuns: 500 },
    );
  });

  test.each(['0x28', '40,5', '40%', '4 0', 'NaN', 'Infinity', 'true', 'null', '[40]', '1e999'])(
    '%s is no number',
    (text) => {
      expect(() => accept(duty, text)).toThrow(Refusal);
    },
  );

  test('no payload crashes the parser or yields a value out of range', () => {
    const payload = fc.oneof(fc.uint8Array(), fc.json(), fc.stringMatching(/^[ "+\-.e\d]{0,8}$/));
    fc.assert(
      fc.property(payload, fc.constantFrom('pwm1', undefined), (bytes, setting) => {
        const { requests, error } = parseCommand(setting, Buffer.from(bytes));
        expect(requests.length > 0 || error !== undefined).toBe(true);
        for (const { text } of requests) {
          let outcome;
          try {
            outcome = parseSettingValue(duty, text);
          } catch (thrown) {
            outcome = thrown;
          }
          expect(outcome instanceof Refusal || (outcome >= 20 && outcome <= 100)).toBe(true);
        }
      }),
      { seed: 4, numRuns: 5000 },
    );
  });
});
