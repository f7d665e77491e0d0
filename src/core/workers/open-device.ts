import type { Session } from '../../drivers/driver.js';
import type { Description } from '../../model/description.js';
import { messageOf } from '../../util/errors.js';
import type { CommandResult } from '../commands/command.js';
import { ConfiguredSettings } from '../commands/configured-settings.js';
import { Writer, type PlannedWrite } from '../commands/writer.js';
import type { Device } from '../devices/device.js';
import { DeviceFans, type CloseReason, type FanHost } from '../fans/device-fans.js';
import { viewOf, withFanOptions } from '../fans/exposed-settings.js';
import type { Services } from './services.js';

/** Puts a task into the device's queue. It is dropped if the device has been closed by its turn. */
export type Enqueue = (task: () => Promise<void>) => void;

/** A device from its opening to its closing, with all that is written to it. Its methods run in the device's queue. */
export class OpenDevice {
  readonly #fans: DeviceFans;
  readonly #writer: Writer;
  readonly #settings: ConfiguredSettings;
  readonly #isRunning: boolean;
  #described: Description | undefined;

  constructor(
    private readonly device: Device,
    readonly session: Session,
    location: Pick<FanHost, 'hardwareId' | 'listing'>,
    private readonly services: Services,
    enqueue: Enqueue,
  ) {
    this.#isRunning = services.mode === 'run';
    const queued = new Set<() => Promise<void>>();
    const host: FanHost = {
      device,
      session,
      ...location,
      isRunning: this.#isRunning,
      runSoon(task) {
        if (queued.has(task)) return;
        queued.add(task);
        enqueue(() => (queued.delete(task), task()));
      },
      awaitsSettings: (fan) => this.#settings.isWaitingFor(fan),
      writeFanSettings: () => this.#settings.write('fans'),
      onChange: () => services.registry.changed(device),
    };
    this.#fans = new DeviceFans(host, services.fans);
    this.#writer = new Writer(device, session, this.#fans);
    this.#settings = new ConfiguredSettings(device, async (writes) => {
      const results = await this.#writer.perform(writes, 'config');
      host.onChange();
      return results;
    });
  }

  /** Whether the last poll has changed the device's description. Then `describe` must come before its readings. */
  get hasNewDescription(): boolean {
    return this.session.description !== this.#described;
  }

  /** Describes the device, and writes those of the config's `settings` that need not wait for temperatures. */
  async start(): Promise<void> {
    await this.describe();
    this.#settings.prepare(({ exposed }) => exposed.fan !== undefined && this.#fans.hasRequest(exposed));
    if (this.#isRunning) await this.#settings.write('others');
    await this.session.identify?.();
  }

  describe(): Promise<void> {
    const { description, fans = [] } = this.session;
    const { options } = this.device.identity;
    this.#described = description;
    const views = fans.map((fan) => viewOf(fan, options));
    const observers = [...this.#fans.observers, ...this.services.observers];
    return this.device.describe(withFanOptions(description, fans, options), views, observers);
  }

  /** Makes the writes that need no command: those of the fan rules, and what is left of the config's `settings`. */
  async afterPoll(): Promise<void> {
    await this.#fans.update({ polled: true });
    await this.#settings.write('others');
  }

  async command(writes: readonly PlannedWrite[]): Promise<CommandResult[]> {
    this.#settings.dropOverridden(writes);
    const results = await this.#writer.perform(writes, 'command');
    await this.#fans.update();
    this.services.registry.changed(this.device);
    return results;
  }

  async close(reason: CloseReason): Promise<void> {
    await this.#fans.close(reason);
    await this.session.close().catch((error) => this.device.log.debug(`closing failed: ${messageOf(error)}`));
  }
}
