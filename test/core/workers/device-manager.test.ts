import { expect, test } from 'vitest';
import { Rig } from '../../support/rig.js';

test('of ever new devices that are unplugged, the last 256 are kept, and a dropped one can return', async () => {
  const rig = new Rig();
  const chips = Array.from({ length: 258 }, (_, at) =>
    rig.hardware.sysfs.add({ device: `platform/probe.${at}`, files: { name: 'probe', temp1_input: 20_000 } }),
  );
  await rig.start({ homeassistant: { enabled: false } });
  chips[0].unplug();
  await rig.until(() => rig.value('probe_0/status') === 'offline');
  for (const chip of chips.slice(1)) chip.unplug();
  await rig.advance(2000);

  expect((await rig.set('probe_0', 'pwm1', 50)).error).toMatch(/has not seen/);
  expect((await rig.set('probe_257', 'pwm1', 50)).error).toMatch(/no longer present/);
  expect(rig.value('probe_0/status')).toBe('offline');
  chips[0].plug();
  await rig.until(() => rig.value('probe_0/temperature/temp1') === '20');
});
