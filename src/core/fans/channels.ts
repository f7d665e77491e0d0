import type { Value } from '../../model/channel.js';
import { resourceLimits } from '../../model/resource-limits.js';
import { whereChannelsAreListed } from '../../util/advice.js';
import type { AddChannel, Device, DeviceObserver, PollListener } from '../devices/device.js';
import type { LiveChannel } from '../devices/live-channels.js';
import type { FanController } from './controller.js';
import type { Curve } from './curves/curve.js';
import type { CurveStatus } from './curves/status.js';
import { configKeyOf, isConfigured, viewOf } from './exposed-settings.js';
import type { FanSystem } from './fan-system.js';

/** One of the device's curves, with the channels that belong to it. Without a controller, the curve does not run. */
interface CurveChannels {
  curve: Curve;
  label: string;
  controller: FanController | undefined;
  /** The name of the setting that shows `curve` while it runs. */
  modeSetting: string | undefined;
  tacho: LiveChannel | undefined;
  stallAlarm: LiveChannel | undefined;
  inputAlarm: LiveChannel | undefined;
}

/** Adds the channels in which the bridge reports on a device's fans: `text/fan_control`, and each curve's alarms. */
export class FanChannels implements DeviceObserver {
  #status: LiveChannel | undefined;
  #curves: CurveChannels[] = [];

  constructor(
    private readonly device: Device,
    private readonly controllers: readonly FanController[],
    /** The curves that do not fit the device, with the reasons. */
    private readonly curveProblems: ReadonlyMap<Curve, string>,
    private readonly system: FanSystem,
  ) {}

  attach(device: Device, add: AddChannel): PollListener | undefined {
    const { options } = device.identity;
    const curves = this.system.curvesOf(device.id);
    const fans = this.controllers.flatMap(({ executor }) => executor.output.fans.map((fan) => viewOf(fan, options)));
    if (curves.length === 0 && !fans.some((fan) => isConfigured(fan, options))) return undefined;
    this.#status = add({ kind: 'text', name: 'fan_control', label: 'Fan control' });
    this.#curves = curves.map((curve) => {
      const fan = this.curveProblems.has(curve) ? undefined : fans.find((each) => configKeyOf(each) === curve.fan);
      const label = fan?.label ?? curve.fan;
      const tacho = fan && this.#findTacho(curve);
      return {
        curve,
        label,
        controller: this.controllers.find((controller) => controller.curve === curve),
        modeSetting: fan?.settings.mode,
        tacho,
        stallAlarm:
          tacho && add({ kind: 'alarm', name: `${curve.fan}_stall`, label: `${label} stalled`, of: tacho.key }),
        inputAlarm: fan && add({ kind: 'alarm', name: `${curve.fan}_input`, label: `${label} curve input lost` }),
      };
    });
    return {
      update: (now) => {
        for (const { curve, tacho } of this.#curves) if (tacho) this.#recordSpeed(curve, tacho.value, now);
        this.system.heat.checkTimeouts(now);
        this.refresh();
      },
    };
  }

  /** Brings the channels, and the device's `fanStatus`, up to date. */
  refresh(): void {
    const { device } = this;
    const { blockedBy } = this.system.heat;
    const curves = this.#curves.map((each) => this.#refreshCurve(each));
    if (!this.#status && curves.length === 0) return;
    device.fanStatus = { blockedBy, curves };
    const stopped = curves.flatMap(({ fan, off }) => (off ? `the curve of ${fan} is not running: ${off.reason}` : []));
    const text = blockedBy ? `blocked: ${blockedBy}` : stopped.join('; ') || 'ready';
    if (this.#status) this.#status.value = device.online ? text.slice(0, resourceLimits.textLength) : null;
  }

  #refreshCurve({ curve, label, controller, modeSetting, stallAlarm, inputAlarm }: CurveChannels): CurveStatus {
    const { device, system } = this;
    const { lead, lostInputs } = curve.demand(performance.now());
    const lacksInput = lostInputs.length > 0 || curve.lacksRequiredInput;
    if (stallAlarm) stallAlarm.value = device.online ? curve.ramp.isStalled : null;
    if (inputAlarm) inputAlarm.value = device.online ? lacksInput : null;
    if (controller && modeSetting && device.online && !device.asleep) {
      const { output, setpoint } = controller.executor;
      if (controller.isOnCurve) device.confirmSetting(modeSetting, 'curve');
      else if (!output.fan.settings.mode) device.confirmSetting(modeSetting, setpoint?.mode ?? null);
    }
    const problem = this.curveProblems.get(curve);
    const off = problem ? { reason: problem, isFault: true } : controller?.whyCurveIsOff();
    const lines = Array.from(curve.options.curves, ([pattern, { points }]) => ({ pattern, points }));
    const isOnlyBlocked = system.heat.blockedBy !== undefined && !off?.isFault;
    return { fan: curve.fan, label, lines, lead, lostInputs, off: isOnlyBlocked ? undefined : off };
  }

  #recordSpeed({ fan, ramp }: Curve, rpm: Value, now: number): void {
    const { identity, log } = this.device;
    const wasStalled = ramp.isStalled;
    ramp.recordSpeed(typeof rpm === 'number' ? rpm : undefined, now, identity.interval);
    if (ramp.isStalled && !wasStalled) log.warn(`${fan} stands still after a kick, and is given full duty`);
    if (wasStalled && !ramp.isStalled) log.info(`${fan} is no longer stalled`);
  }

  #findTacho({ fan, options }: Curve): LiveChannel | undefined {
    if (!options.tacho) return undefined;
    const key = `fan/${options.tacho.replace('fan/', '')}`;
    const tacho = this.device.measured.find((live) => live.key === key);
    const problem = `there is no channel ${key}, so no stall is noticed; ${whereChannelsAreListed()}`;
    if (!tacho) this.device.warn(`fans: ${fan}: tacho: ${problem}`);
    return tacho;
  }
}
