import { onTestFinished, vi } from 'vitest';
import { startBridge } from '../../src/cli/assembly/bridge.js';
import { parseConfig } from '../../src/config/load.js';
import { SimulatedHardware } from '../../src/simulators/hardware.js';
import { createLog } from '../../src/util/log.js';
import { MemoryBroker } from './memory-broker.js';
import { MemoryDisk } from './memory-disk.js';

// Loaded ahead, so that the virtual clock does not run on while a driver imports its code.
import.meta.glob('../../src/drivers/**/{open,scan,session}.ts', { eager: true });

const turn = () => new Promise(setImmediate);

/**
 * The whole bridge on a virtual clock. Only the far ends are simulated: devices, broker and disk.
 * Plug simulators into `hardware`, `start`, and move time with `advance`. Topics are given below `hwmon2mqtt/test/`.
 */
export class Rig {
  hardware = Object.assign(new SimulatedHardware(), { simulated: false });
  broker = new MemoryBroker();
  disk = new MemoryDisk();
  logs = [];
  bridge;

  constructor() {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'Date', 'performance'] });
    onTestFinished(async () => {
      if (this.bridge) await this.stop();
      vi.useRealTimers();
    });
  }

  /** What a command of the program works on, for a config given as an object. */
  app(config = {}) {
    const parsed = parseConfig(JSON.stringify({ host: 'test', interval: '1s', ...config }), 'test.json', {});
    const log = createLog(parsed.log.level, { write: (line) => this.logs.push(JSON.parse(line)) });
    return { config: parsed, hardware: this.hardware, disk: this.disk, log, demo: false };
  }

  /** Resolves when the bridge is online and each device has answered or failed. */
  async start(config = {}, reloadState = undefined) {
    this.config = config;
    this.bridge = await this.finish(startBridge(this.app(config), this.broker.dialer, reloadState));
    await this.finish(this.bridge.settled);
    if (this.broker.state === 'up') await this.until(() => this.value('status') === 'online');
    return this;
  }

  async stop() {
    const { bridge } = this;
    this.bridge = undefined;
    await this.finish(bridge.stop());
  }

  async restart(config = this.config) {
    await this.stop();
    return this.start(config);
  }

  /** Hands over to a bridge with another config, as a reload does. */
  async reload(config = this.config) {
    return this.start(config, await this.finish(this.bridge.handOver(this.app(config).config)));
  }

  /** Runs the virtual clock until `condition` holds. */
  async until(condition, limitMs = 120_000) {
    const deadline = performance.now() + limitMs;
    for (;;) {
      await turn();
      await turn();
      if (condition()) return;
      if (performance.now() > deadline || vi.getTimerCount() === 0) throw new Error(`never came true: ${condition}`);
      vi.advanceTimersToNextTimer();
    }
  }

  /** Runs the virtual clock until `promise` settles. */
  async finish(promise, limitMs) {
    let settled = false;
    promise.catch(() => {}).then(() => (settled = true));
    await this.until(() => settled, limitMs);
    return promise;
  }

  advance(ms) {
    return this.finish(new Promise((resolve) => setTimeout(resolve, ms)), ms + 1);
  }

  /** The retained payload of `psu/voltage/5v`. */
  value(topic) {
    return this.broker.retained.get(`hwmon2mqtt/test/${topic}`);
  }

  /** Every payload so far on topics that fit the filter. */
  history(filter) {
    return this.broker.messages.payloads(`hwmon2mqtt/test/${filter}`);
  }

  json(filter) {
    return this.broker.messages.json(`hwmon2mqtt/test/${filter}`);
  }

  /** A device's retained channels, by key. */
  values(device) {
    const prefix = `hwmon2mqtt/test/${device}/`;
    const own = [...this.broker.retained].filter(
      ([topic]) => topic.startsWith(prefix) && topic.includes('/', prefix.length),
    );
    return Object.fromEntries(own.map(([topic, payload]) => [topic.slice(prefix.length), payload]));
  }

  info(device) {
    return JSON.parse(this.value(`${device}/info`));
  }

  get summary() {
    return JSON.parse(this.value('summary'));
  }

  discovery(device) {
    const payload = this.broker.retained.get(`homeassistant/device/hwmon2mqtt_test/${device}/config`);
    return payload && JSON.parse(payload);
  }

  /** Sends one setting, and returns its result. */
  async set(device, setting, payload) {
    return (await this.#command(device, `set/${setting}`, String(payload)))[0];
  }

  /** Sends a JSON command, and returns its results. */
  setAll(device, settings) {
    return this.#command(device, 'set', typeof settings === 'string' ? settings : JSON.stringify(settings));
  }

  /** The log's messages that fit a pattern. */
  logged(pattern) {
    return this.logs.map(({ msg }) => msg).filter((message) => pattern.test(message));
  }

  async #command(device, below, payload) {
    const before = this.history(`${device}/result`).length;
    this.broker.publish(`hwmon2mqtt/test/${device}/${below}`, payload);
    await this.until(() => this.history(`${device}/result`).length > before);
    return this.json(`${device}/result`).slice(before);
  }
}
