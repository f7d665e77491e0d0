// Devices that come and go, again and again.
import { readFileSync } from 'node:fs';
import { describe, expect, test, vi } from 'vitest';
import { I2cWire } from '../../../src/simulators/i2c.js';
import { SupplySimulator } from '../../../src/simulators/pmbus/supply.js';
import { hostAddress, useGuest } from '../kernel/guest.js';
import { busNumber, modules } from '../kernel/pmbus/linux.js';
import { startRelay } from '../kernel/pmbus/relay.js';
import { startMosquitto, watch } from '../../support/brokers.js';
import { hwmon2mqtt } from '../../support/program.js';
import { stagedBridge } from '../../support/staged.js';
import { id as card, machine } from '../system/power/card.js';
import { startNut } from '../system/power/upsd.js';
import { env, say } from './footprint.js';
import { allAre, expectFlat } from './rounds.js';

test('three USB supplies and three I²C chips, simulated, are replugged', { timeout: 900_000 }, async () => {
  const { url } = await startMosquitto();
  const mqtt = await watch(url, { filter: 'hwmon2mqtt/+/+/status' });
  const bridge = stagedBridge({ mqtt: { url }, interval: '100ms' }, { env });
  const ids = ['psu', 'corsair', 'nzxt', 'shelf', 'fans', 'sequencer'];
  async function round() {
    await allAre(mqtt, 'online', ids);
    await bridge.stage(({ hid, i2c }) => {
      const supplies = ['1-1', '1-2', '1-3'].map((port) => [port, hid.at(port).firmware]);
      const wires = [0x58, 0x52, 0x34].map((address) => i2c.at(1, address));
      for (const [port] of supplies) hid.unplug(port);
      for (const wire of wires) wire.remove();
      globalThis.replug = () => {
        for (const [port, firmware] of supplies) hid.plug(port, firmware);
        for (const wire of wires) wire.insert();
      };
    });
    await allAre(mqtt, 'offline', ids);
    await bridge.stage(() => globalThis.replug());
    await allAre(mqtt, 'online', ids);
  }
  await expectFlat('six simulated devices replugged', 75, round, bridge);
});

test("NUT's server is restarted, and the NVIDIA child killed", { timeout: 900_000 }, async () => {
  const nut = await startNut();
  const gpu = machine();
  const { url } = await startMosquitto();
  const mqtt = await watch(url, { filter: 'hwmon2mqtt/+/+/status' });
  const devices = { ups: { driver: 'nut', server: `127.0.0.1:${nut.port}` } };
  const config = { mqtt: { url }, sysfs_root: gpu.root, interval: '100ms', devices };
  const bridge = hwmon2mqtt([], config, { env: { ...env, ...gpu.env } });
  const { pid } = bridge.child;
  const children = () => readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').match(/\d+/g) ?? [];
  let { server } = nut;
  async function round() {
    await allAre(mqtt, 'online', ['ups', card]);
    const running = children();
    expect(running).toHaveLength(1);
    const [child] = running;
    process.kill(Number(child), 'SIGKILL');
    await server.kill();
    await allAre(mqtt, 'offline', ['ups']);
    server = await nut.startServer();
    // One lost child costs a poll, and does not take the card offline.
    await vi.waitFor(() => expect(gpu.calls().at(-1)[0]).not.toBe(child), 60_000);
    await allAre(mqtt, 'online', ['ups', card]);
  }
  await expectFlat('upsd restarted and the NVIDIA child killed', 50, round, bridge);
});

describe('under a real kernel', () => {
  const wire = new I2cWire(0x58, new SupplySimulator());
  const transfer = (_, sent, length) => wire.transfer(sent, length).catch(() => undefined);
  const guest = useGuest(async (cleanUp) => ({ 4000: await startRelay(transfer, cleanUp) }));

  test('a USB supply and an I²C chip are replugged', { timeout: 900_000 }, async () => {
    const supply = await guest.usbSupply(0, 'zdpms', 'ZdpmsSimulator');
    await guest.run(`modprobe i2c-dev; insmod ${modules}/i2c-relay.ko host=${hostAddress} port=4000`);
    const bus = await busNumber(guest, 'relay-pi');
    await supply.plug();
    const chip = { driver: 'pmbus', bus, address: 0x58, timeout: '30s' };
    const devices = { psu: { driver: 'zdpms', timeout: '2s' }, chip };
    const bridge = guest.hwmon2mqtt([], { discover: [], devices });
    const ids = Object.keys(devices);
    async function round() {
      await allAre(guest.mqtt, 'online', ids, 'guest');
      await supply.unplug();
      wire.remove();
      await allAre(guest.mqtt, 'offline', ids, 'guest');
      wire.insert();
      await supply.plug();
      await allAre(guest.mqtt, 'online', ids, 'guest');
    }
    async function descriptorsAfter(rounds) {
      for (let count = 0; count < rounds; count++) await round();
      return Number(await guest.run('ls /proc/$(pgrep -of "^node .*main.js")/fd | wc -l'));
    }
    const [early, late] = [await descriptorsAfter(4), await descriptorsAfter(16)];
    say(`a USB supply and an I²C chip replugged under Linux, 20 times: ${early} to ${late} descriptors`);
    expect(late).toBeGreaterThan(3);
    expect(late).toBeLessThanOrEqual(early);
    expect((await bridge.kill()).status).toBe(0);
  });
});
