import { curvesOf } from '../fans/curves/curve.js';
import type { Session } from '../../drivers/driver.js';
import type { Description } from '../../model/description.js';
import { messageOf } from '../../util/errors.js';
import type { CommandResult } from '../commands/command.js';
import { ConfiguredSettings } from '../commands/configured-settings.js';
import type { Device } from '../devices/device.js';
import { FanChannels } from '../fans/channels.js';
import { FanCommands } from '../fans/commands.js';
import { DeviceFans } from '../fans/device-fans.js';
import { viewOf, withFanOptions } from '../fans/exposed-settings.js';
import type { Services } from './services.js';
import { FixedSpeeds } from '../fans/fixed-speed-channels.js';
import { Writer, type PlannedWrite } from '../commands/writer.js';

/** Curves move by the second, and silence has to be looked for. */
const beatMs = 1000;
const beatsPerKeepAlive = 3;

/** Puts a task into the device's queue. It is dropped if the connection has ended by its turn. */
export type Enqueue = (task: () => Promise<void>) => void;

/** An open device, and all that is written to it. But for `tendSoon`, its methods run in the device's queue. */
export class OpenDevice {
  readonly #fans: DeviceFans;
  readonly #channels: FanChannels;
  readonly #fixedSpeeds: FixedSpeeds;
  readonly #writer: Writer;
  readonly #settings: ConfiguredSettings;
  #described: Description | undefined;
  #beat: NodeJS.Timeout | undefined;
  #beats = 0;
  /** The tasks that wait in the queue. Each is there once at most. */
  readonly #queued = new Set<() => Promise<void>>();

  constructor(
    private readonly device: Device,
    readonly session: Session,
    origin: { hardwareId: string; listing: Record<string, unknown> | undefined },
    private readonly services: Services,
    private readonly enqueue: Enqueue,
  ) {
    const { fanSafety } = services;
    this.#fans = new DeviceFans(device, session, { ...origin, sysfs_root: fanSafety.sysfsRoot }, fanSafety);
    this.#channels = new FanChannels(device, this.#fans, fanSafety);
    this.#fixedSpeeds = new FixedSpeeds(this.#fans);
    this.#writer = new Writer(device, session, new FanCommands(device, this.#fans, fanSafety));
    this.#settings = new ConfiguredSettings(device, (writes) => this.#perform(writes, 'config'));
  }

  /** Gives back the fans of an earlier run, and writes the config's `settings` that need not wait. */
  async start(): Promise<void> {
    const running = this.services.mode === 'run';
    this.#fans.prepare();
    if (running) for (const curve of curvesOf(this.device)) curve.on('reading', this.#steerSoon);
    await this.#fans.enforceSafety();
    await this.describe();
    this.#settings.prepare();
    if (running) await this.#settings.write('others');
    await this.session.identify?.();
  }

  /** Whether the last poll has changed what the device says it has. Then `describe` must come before its readings. */
  get hasNewDescription(): boolean {
    return this.session.description !== this.#described;
  }

  /** Makes the writes that are due after a poll. */
  async afterPoll(): Promise<void> {
    if (this.#hasPendingWrites) await this.#runFanRules(true);
  }

  command(writes: readonly PlannedWrite[]): Promise<CommandResult[]> {
    this.#settings.dropOverridden(writes);
    return this.#perform(writes, 'command');
  }

  /** Applies the fan rules now, not at the next poll. Queued even if no fan is held yet: a command may be taking one. */
  runFanRulesSoon(): void {
    if (this.#fans.controls.length > 0) this.#soon(this.#runFanRulesNow);
  }

  /** Gives the fans back and closes the device. */
  async close(): Promise<void> {
    clearInterval(this.#beat);
    for (const curve of curvesOf(this.device)) curve.off('reading', this.#steerSoon);
    await this.#fans.enforceSafety(true);
    void this.#fans.record();
    await this.session.close().catch((error) => this.device.log.debug(`closing failed: ${messageOf(error)}`));
  }

  describe(): Promise<void> {
    const { description, fans = [] } = this.session;
    const { options } = this.device.identity;
    this.#described = description;
    const views = fans.map((fan) => viewOf(fan, options));
    const observers = [this.#channels, ...this.services.observers];
    if (this.services.mode === 'run') observers.push(this.#fixedSpeeds);
    return this.device.describe(withFanOptions(description, fans, options), views, observers);
  }

  get #hasPendingWrites(): boolean {
    return this.#fans.active || this.#settings.has('fans') || this.#settings.has('others');
  }

  async #perform(writes: readonly PlannedWrite[], origin: 'command' | 'config'): Promise<CommandResult[]> {
    const results = await this.#writer.perform(writes, origin);
    await this.#fans.enforceSafety();
    await this.#fans.record();
    this.#changed();
    return results;
  }

  /** The writes that need no command: the fan rules, curves, and what is left of the config's `settings`. */
  async #runFanRules(polled: boolean): Promise<void> {
    const { mode, fanSafety } = this.services;
    const running = mode === 'run' && this.device.online;
    // Heat waits for no check, and a curve that takes over from a command needs no restore in between.
    if (fanSafety.heat.danger) await this.#fans.enforceSafety();
    if (running && polled) await this.#fans.inspect();
    if (running) await this.#fans.steer();
    await this.#fans.enforceSafety();
    void this.#fans.record();
    if (running) await this.#settings.write('others');
    if (running && fanSafety.calm) await this.#settings.write('fans');
    this.#changed();
  }

  readonly #runFanRulesNow = (): Promise<void> => this.#runFanRules(false);

  readonly #steer = async (): Promise<void> => {
    if (!this.device.online || !(await this.#fans.steer())) return;
    await this.#fans.enforceSafety();
    this.#changed();
  };

  readonly #steerSoon = (): void => this.#soon(this.#steer);

  readonly #keepAlive = (): Promise<void> => this.#fans.keepAlive();

  #changed(): void {
    this.#channels.show();
    this.#fixedSpeeds.show();
    this.services.registry.changed(this.device);
    if (this.#fans.active && this.services.mode === 'run') {
      this.#beat ??= setInterval(this.#onBeat, beatMs);
    } else {
      clearInterval(this.#beat);
      this.#beat = undefined;
    }
  }

  readonly #onBeat = (): void => {
    this.services.fanSafety.heat.review(performance.now());
    if (curvesOf(this.device).length > 0) this.#steerSoon();
    if (++this.#beats % beatsPerKeepAlive === 0) this.#soon(this.#keepAlive);
  };

  #soon(task: () => Promise<void>): void {
    if (this.#queued.has(task)) return;
    this.#queued.add(task);
    this.enqueue(() => {
      this.#queued.delete(task);
      return task();
    });
  }
}
