import { expect, test } from 'vitest';
import { Rig } from '../../../support/rig.js';
import { plugZdpms, psuConfig } from '../../../support/zdpms.js';

test.each([
  ['down', /ECONNREFUSED; check that the broker runs/],
  ['refusing', /refused the login; check mqtt.username/],
])('the broker is retried with back-off while %s, and that is logged once', async (state, message) => {
  const rig = new Rig();
  plugZdpms(rig);
  rig.broker.state = state;
  await rig.start(psuConfig({}, { interval: '60s' }));
  await rig.advance(600_000);
  expect(rig.broker.attempts).toBeGreaterThan(20);
  expect(rig.broker.attempts).toBeLessThan(35);
  expect(rig.logged(message)).toHaveLength(1);
  rig.broker.start();
  await rig.advance(31_000);
  expect(rig.value('psu/voltage/5v')).toBe('5.008');
});
