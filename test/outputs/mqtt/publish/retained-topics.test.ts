import { expect, onTestFinished, test } from 'vitest';
import { retainedOn, startAedes, watch } from '../../../support/brokers.js';
import { hwmon2mqtt } from '../../../support/program.js';

test('forget reads the whole replay of a broker that is short of processor time', async () => {
  const { url } = await startAedes();
  const mqtt = await watch(url, { filter: 'none' });
  for (let at = 0; at < 12; at++) await mqtt.publish(`hwmon2mqtt/test/old${at}/status`, 'offline', { retain: true });
  expect(Object.keys(await retainedOn(url))).toHaveLength(12);

  // The broker runs in this process, so each turn of its event loop now takes 50 ms.
  let stalling = setImmediate(function stall() {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 50);
    stalling = setImmediate(stall);
  });
  onTestFinished(() => clearImmediate(stalling));
  const { status, stdout } = await hwmon2mqtt(['forget', '--all'], { mqtt: { url } }).exited;
  clearImmediate(stalling);
  expect([status, stdout.match(/^removed/gm)?.length, await retainedOn(url)]).toEqual([0, 12, {}]);
});
