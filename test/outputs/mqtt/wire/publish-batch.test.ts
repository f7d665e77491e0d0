import fc from 'fast-check';
import { parser } from 'mqtt-packet';
import { expect, test } from 'vitest';
import { encodeTopic, PublishBatch } from '../../../../src/outputs/mqtt/wire/publish-batch.js';

test('a batch of payloads is what another program reads from it', () => {
  const text = fc.oneof(fc.string({ unit: 'grapheme', maxLength: 200 }), fc.string(), fc.constantFrom('5 °C', '\x80'));
  fc.assert(
    fc.property(fc.array(text), (payloads) => {
      const batch = new PublishBatch();
      for (const payload of payloads) batch.add(encodeTopic('a/é'), payload, true);
      const parsed = [];
      parser()
        .on('packet', ({ topic, payload, retain }) => parsed.push([topic, payload.toString(), retain]))
        .parse(batch.take());
      expect(parsed).toEqual(payloads.map((payload) => ['a/é', payload, true]));
    }),
    { seed: 5 },
  );
});
