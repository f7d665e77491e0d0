import { expect, test } from 'vitest';
import { startAedes, watch } from '../../support/brokers.js';
import { hwmon2mqtt } from '../../support/program.js';
import { stagedBridge } from '../../support/staged.js';
import { retainedOn } from '../retained-topics.js';

test('kill -9 fires the will, and forget removes one device or all', async () => {
  const aedes = await startAedes();
  const config = { mqtt: { url: aedes.url } };
  const mqtt = await watch(aedes.url);
  await mqtt.publish('hwmon2mqtt/other/psu/status', 'online', { retain: true });
  const bridge = stagedBridge(config);
  await mqtt.until('hwmon2mqtt/test/psu/status', 'online');
  await bridge.kill('SIGKILL');
  await mqtt.until('hwmon2mqtt/test/status', 'offline');

  const unknown = await hwmon2mqtt(['forget', 'nothing'], config).exited;
  expect(unknown).toMatchObject({ status: 1, stderr: expect.stringMatching(/no device .*nothing.*it has .*psu/) });
  expect(await hwmon2mqtt(['forget', 'psu'], config).exited).toMatchObject({ status: 0, stdout: 'removed psu\n' });
  expect((await retainedOn(aedes)).filter((topic) => topic.includes('test/psu/'))).toEqual([]);
  expect(await retainedOn(aedes)).toContain('homeassistant/device/hwmon2mqtt_test/bridge/config');
  expect((await hwmon2mqtt(['forget', '--all'], config).exited).status).toBe(0);
  expect(await retainedOn(aedes)).toEqual(['hwmon2mqtt/other/psu/status']);
});
