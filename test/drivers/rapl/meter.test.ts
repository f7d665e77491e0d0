import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ZoneMeter } from '../../../src/drivers/rapl/meter.js';
import { ranges } from '../../../src/simulators/power/rapl.js';

test('no samples make the total fall, or give impossible watts', () => {
  const sample = fc.tuple(fc.oneof(fc.nat(2e9), fc.maxSafeInteger(), fc.constant(NaN)), fc.nat(100_000));
  fc.assert(
    fc.property(fc.constantFrom(0, 2e9, ranges.amd), fc.array(sample), (range, samples) => {
      const meter = new ZoneMeter({ name: 'package-0', range, isPackage: true }, false);
      let [now, joules] = [0, 0];
      for (const [counter, ms] of samples) {
        meter.sample(counter, (now += ms));
        const watts = meter.consumeWatts() ?? 0;
        expect(watts >= 0 && watts <= 1000 && meter.joules >= joules && meter.joules <= now).toBe(true);
        joules = meter.joules;
      }
    }),
    { seed: 1 },
  );
});
