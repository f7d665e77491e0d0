import fc from 'fast-check';
import { expect, test } from 'vitest';
import { groupFiles } from '../../../../src/drivers/hwmon/sensors/file-groups.js';
import { standardSensors } from '../../../../src/drivers/hwmon/sensors/standard.js';
import { plainText } from '../../../../src/util/text.js';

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
