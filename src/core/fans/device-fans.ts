import { isDeepStrictEqual } from 'node:util';
import type { Fan, Session } from '../../drivers/driver.js';
import type { Value } from '../../model/channel.js';
import { Refusal, type SettingValue } from '../../model/setting.js';
import type { Device, DeviceObserver } from '../devices/device.js';
import type { ExposedSetting } from '../devices/live-channels.js';
import { FanChannels } from './channels.js';
import { FanController, type Occasion } from './controller.js';
import type { Curve } from './curves/curve.js';
import { FanExecutor } from './executor.js';
import { configKeyOf, configOfFan, viewOf, whyReadOnly } from './exposed-settings.js';
import type { FanRequest, FanSystem } from './fan-system.js';
import { FixedSpeedChannels } from './fixed-speed-channels.js';
import { FanOutput, type FanPart } from './output.js';
import { RecordWriter } from './record-writer.js';
import type { DeviceLocator } from './records.js';

/** While a fan is held, the rules run this often: curves fall by the second, and no event announces silence. */
const tickMs = 1000;
const ticksPerKeepAlive = 3;

const noHeatSensorWarning =
  'a fan is held, but no temperature with a critical limit guards it; set "critical" on a channel in the config';

/** Why a device is closed. When it is `reopening`, as for a reload, its fans stay as they are. */
export type CloseReason = 'offline' | 'stopping' | 'reopening';

/** A value in range, in the device's own numbers, for one of a fan's settings. */
interface FanWrite {
  exposed: ExposedSetting;
  value: SettingValue;
}

/** What the fans need from the open device that they belong to. */
export interface FanHost {
  device: Device;
  session: Session;
  /** `<driver>/<discovered id>`. */
  hardwareId: string;
  listing: DeviceLocator['listing'];
  /** False for a command that opens the device only once. Curves do not run then. */
  isRunning: boolean;
  /** Puts a task into the device's queue, unless it waits there already. */
  runSoon(task: () => Promise<void>): void;
  /** Whether the config's `settings` for this fan have yet to be written. */
  awaitsSettings(fan: string): boolean;
  writeFanSettings(): Promise<void>;
  /** Tells the outputs that values have changed between polls. */
  onChange(): void;
}

export function partOf({ fan, setting }: ExposedSetting): FanPart {
  return setting.name === fan?.settings.mode ? 'mode' : setting.name === fan?.settings.duty ? 'duty' : 'target';
}

/** The fans of one open device, and all that the rest of the core knows of them. Its methods run in the device's queue. */
export class DeviceFans {
  readonly observers: readonly DeviceObserver[];
  /** By the key of their record. */
  readonly #controllers = new Map<string, FanController>();
  readonly #channels: FanChannels;
  readonly #fixedSpeeds = new FixedSpeedChannels((exposed) => this.#controllerOf(exposed).executor.setpoint);
  #timer: NodeJS.Timeout | undefined;
  #ticks = 0;

  constructor(
    private readonly host: FanHost,
    private readonly system: FanSystem,
  ) {
    const { device, session, isRunning } = host;
    const fans = session.fans ?? [];
    const curveProblems = this.#checkConfig(fans);
    const curves = system.curvesOf(device.id).filter((curve) => isRunning && !curveProblems.has(curve));
    // Fans that move together are controlled as one.
    const tied = fans.filter(({ movesAll }) => movesAll);
    for (const fan of fans) if (!fan.movesAll || fan === tied[0]) this.#add(fan, fan.movesAll ? tied : [fan], curves);
    this.#channels = new FanChannels(device, [...this.#controllers.values()], curveProblems, system);
    this.observers = isRunning ? [this.#channels, this.#fixedSpeeds] : [this.#channels];
    if (!isRunning || fans.length === 0) return;
    system.listeners.add(this.#updateSoon);
    for (const curve of curves) curve.on('reading', this.#updateSoon);
  }

  /** Whether the fan of this setting still has a speed from before the device was reopened. */
  hasRequest(exposed: ExposedSetting): boolean {
    return this.#controllerOf(exposed).memory.request !== undefined;
  }

  /** Throws a `Refusal` if one of a command's writes may not be made now. Writes nothing. */
  check({ exposed, value }: FanWrite, all: readonly FanWrite[]): Promise<void> {
    const mode = all.find((other) => other.exposed.fan === exposed.fan && partOf(other.exposed) === 'mode');
    return this.#controllerOf(exposed).check(partOf(exposed), value, exposed.fan?.settings.mode, mode?.value);
  }

  /** Makes a checked write, and returns the value that the device confirmed. Call `update` after the last one. */
  write({ exposed, value }: FanWrite, by: FanRequest['by']): Promise<Value> {
    const controller = this.#controllerOf(exposed);
    if (by === 'command') this.system.broker.onCommand();
    return controller.write(partOf(exposed), value, { by, config: this.#configOf(controller.executor.output.fans) });
  }

  /** Applies the rules to every fan. Call it after each poll, and after each command. */
  async update({ polled = false } = {}): Promise<void> {
    const { host, system } = this;
    const controllers = [...this.#controllers.values()];
    if (controllers.length === 0 || !host.device.online) return;
    if (system.maySlowFans) await host.writeFanSettings();
    await this.#applyRules({ polled });

    const isAnyFixed = controllers.some(({ executor }) => executor.state === 'fixed');
    if (system.heat.hasSensors) host.device.warnings.delete(noHeatSensorWarning);
    else if (system.devicesKnown && isAnyFixed) host.device.warn(noHeatSensorWarning);
    const isActive = controllers.some(({ executor, curve, memory }) => executor.found ?? curve ?? memory.request);
    if (isActive) this.#timer ??= setInterval(this.#tick, tickMs);
    else this.#stopTimer();
    if (!isActive && polled) return;
    this.#channels.refresh();
    this.#fixedSpeeds.refresh();
    host.onChange();
  }

  async close(reason: CloseReason): Promise<void> {
    const { system } = this;
    this.#stopTimer();
    system.listeners.delete(this.#updateSoon);
    for (const { curve } of this.#controllers.values()) curve?.off('reading', this.#updateSoon);
    if (reason !== 'reopening') await this.#applyRules({ closing: reason });
    for (const [key, { executor, memory, curve }] of this.#controllers) {
      const keepsSpeed = reason === 'reopening' && executor.found !== undefined;
      if (keepsSpeed) system.unattended.add(key);
      else curve?.ramp.stop();
      if (!keepsSpeed || memory.request?.setpoint === 'safe') memory.request = undefined;
    }
  }

  /** In heat every fan matters at once, so none waits for the check of another. */
  async #applyRules(occasion: Occasion): Promise<void> {
    for (const polled of occasion.polled && this.system.heat.blockedBy ? [false, true] : [occasion.polled]) {
      for (const controller of this.#controllers.values()) {
        const awaitsSettings = controller.executor.output.fans.some(({ name }) => this.host.awaitsSettings(name));
        await controller.applyRules({ ...occasion, polled, awaitsSettings });
      }
    }
  }

  #add(fan: Fan, moved: readonly Fan[], curves: readonly Curve[]): void {
    const { host, system } = this;
    const { device, hardwareId, listing } = host;
    const { records } = system;
    const key = `${hardwareId}/${fan.name}`;
    // Earlier releases kept a record for each of the fans that move together.
    for (const otherKey of moved.slice(1).map(({ name }) => `${hardwareId}/${name}`)) {
      const other = records.get(otherKey);
      if (!other) continue;
      void records.put(key, { ...(records.get(key) ?? other), left: undefined });
      void records.put(otherKey, undefined);
    }
    system.unattended.delete(key);
    const memory = system.memoryOf(key);
    if (!isDeepStrictEqual(memory.request?.config, this.#configOf(moved))) memory.request = undefined;
    const record = new RecordWriter(records, key, { listing, sysfs_root: system.sysfsRoot });
    const executor = new FanExecutor(new FanOutput(fan, moved, host.session, device), record, memory, system, device);
    const curve = curves.find((each) => moved.some((one) => configKeyOf(one) === each.fan));
    this.#controllers.set(key, new FanController(executor, memory, curve, system, device));
  }

  #configOf(fans: readonly Fan[]): unknown {
    const { options } = this.host.device.identity;
    return fans.map((fan) => configOfFan(viewOf(fan, options), options));
  }

  /** Warns of entries under `fans` that do not fit the device. Returns the curves that cannot run, with the reasons. */
  #checkConfig(fans: readonly Fan[]): Map<Curve, string> {
    const { device, session } = this.host;
    const { options } = device.identity;
    const curves = this.system.curvesOf(device.id);
    const problems = new Map<Curve, string>();
    for (const [key, { leave_at, may_stop }] of options.fans) {
      const warn = (problem: string): void => device.warn(`fans: ${key}: ${problem}`);
      const fan = fans.find((each) => configKeyOf(each) === key);
      const curve = curves.find((each) => each.fan === key);
      let problem: string | undefined;
      if (!fan)
        problem = `the device has no such fan that can be set; it has ${fans.map(configKeyOf).join(', ') || 'none'}`;
      else if (!curve) problem = undefined;
      else if (!fan.settings.duty) problem = 'a curve needs a duty, and this fan has none';
      else if (fan.movesAll && curve !== curves[0])
        problem = "all the chip's fans move together, so put all their curves under one";
      else problem = whyReadOnly(fan, fans, options);
      if (problem) warn(problem);
      if (problem && curve) problems.set(curve, problem);
      if (fan && leave_at && !fan.whyNotRestorable)
        warn('leave_at does nothing, since this fan is given back as it was found');
      const control = session.description.settings.find(({ name }) => name === key)?.control;
      if (may_stop && control?.type === 'number' && control.min > 0)
        warn(`may_stop does nothing, since this fan cannot be set below ${control.min} %`);
      if (may_stop && fan?.movesAll && fans.some((other) => !options.fans.get(configKeyOf(other))?.may_stop))
        warn("may_stop does nothing, since all the chip's fans move together; set it for each of them");
    }
    return problems;
  }

  #controllerOf({ fan }: ExposedSetting): FanController {
    for (const controller of this.#controllers.values())
      if (controller.executor.output.fans.some(({ name }) => name === fan?.name)) return controller;
    throw new Refusal('the device has no such fan');
  }

  #stopTimer(): void {
    clearInterval(this.#timer);
    this.#timer = undefined;
  }

  readonly #update = (): Promise<void> => this.update();
  readonly #updateSoon = (): void => this.host.runSoon(this.#update);

  readonly #keepAlive = async (): Promise<void> => {
    for (const controller of this.#controllers.values()) await controller.keepAlive();
  };

  readonly #tick = (): void => {
    this.system.heat.checkTimeouts(performance.now());
    this.#updateSoon();
    if (++this.#ticks % ticksPerKeepAlive === 0) this.host.runSoon(this.#keepAlive);
  };
}
