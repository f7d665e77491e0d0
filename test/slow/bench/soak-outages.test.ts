// Devices that stop answering, again and again.
import { expect, test } from 'vitest';
import { startMosquitto, watch } from '../../support/brokers.js';
import { serveBmc } from '../../support/https-bmc.js';
import { hwmon2mqtt } from '../../support/program.js';
import { stagedBridge } from '../../support/staged.js';
import { env } from './footprint.js';
import { allAre, expectFlat } from './rounds.js';

test("an MSI supply is replugged, and a Raspberry Pi's firmware fails", { timeout: 900_000 }, async () => {
  const { url } = await startMosquitto();
  const mqtt = await watch(url, { filter: 'hwmon2mqtt/+/+/status' });
  const bridge = stagedBridge({ mqtt: { url }, interval: '100ms', devices: { rpi: { driver: 'rpi' } } }, { env });
  const ids = ['msi', 'rpi'];
  await allAre(mqtt, 'online', ids);
  async function round() {
    await bridge.stage(({ hid, vcio }) => {
      const [{ firmware }, { deliver }] = [hid.at('1-4'), vcio];
      hid.unplug('1-4');
      vcio.deliver = () => Promise.reject(new Error('ETIMEDOUT'));
      globalThis.replug = () => {
        hid.plug('1-4', firmware);
        vcio.deliver = deliver;
      };
    });
    await allAre(mqtt, 'offline', ids);
    await bridge.stage(() => globalThis.replug());
    await allAre(mqtt, 'online', ids);
  }
  await expectFlat('an MSI supply and a Raspberry Pi lost', 50, round, bridge);
});

test('a BMC behind real HTTPS drops its connections, and forgets its logins', { timeout: 900_000 }, async () => {
  let isDown = false;
  const { bmc, origin, fingerprint } = await serveBmc({ handle: ({ socket }) => isDown && socket.destroy() });
  const { url } = await startMosquitto();
  const mqtt = await watch(url, { filter: 'hwmon2mqtt/+/+/status' });
  const rack = { driver: 'redfish', url: origin, ...bmc.account, fingerprint, interval: '100ms' };
  const bridge = hwmon2mqtt([], { mqtt: { url }, devices: { rack } }, { env });
  await allAre(mqtt, 'online', ['rack']);
  async function round() {
    isDown = true;
    await allAre(mqtt, 'offline', ['rack']);
    bmc.dropLogins();
    isDown = false;
    await allAre(mqtt, 'online', ['rack']);
  }
  await expectFlat('a BMC restarted', 50, round, bridge);
  await bridge.kill();
  expect(bmc.history).toEqual({ logins: 51, mostLogins: 1, wasFull: false, wasLocked: false });
  expect(bmc.openLogins).toBe(0);
});
