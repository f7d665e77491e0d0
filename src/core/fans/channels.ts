import type { Device, DeviceObserver, PollListener } from '../devices/device.js';
import type { LiveChannel } from '../devices/live-channels.js';
import type { DeviceFans, FanControl } from './device-fans.js';
import { isGiven, viewOf } from './exposed-settings.js';
import type { FanSafety } from './safety.js';

type Add = Parameters<DeviceObserver['attach']>[1];

const ready = 'ready';

/** Whether this point says that something blocks the fans. */
export const blocksFans = ({ key, value }: LiveChannel): boolean =>
  key === 'text/fan_control' && value !== null && value !== ready;

/** What the bridge itself has to say of a device's fans: what blocks them, which mode is a curve's, and stalls. */
export class FanChannels implements DeviceObserver {
  #status: LiveChannel | undefined;
  #stalls = new Map<FanControl, LiveChannel | undefined>();

  constructor(
    private readonly device: Device,
    private readonly fans: DeviceFans,
    private readonly safety: FanSafety,
  ) {}

  attach(device: Device, add: Add): PollListener | undefined {
    const { options } = device.identity;
    if (!this.fans.controls.some(({ holder }) => isGiven(viewOf(holder.fan, options), options))) return undefined;
    this.#status = add({ kind: 'text', name: 'fan_control', label: 'Fan control' });
    const tachos = this.fans.controls.flatMap((control) => {
      const tacho = this.#tachoOf(control);
      const { runner } = control;
      if (!tacho || !runner) return [];
      const label = `${control.holder.fan.label} stalled`;
      this.#stalls.set(control, add({ kind: 'alarm', name: `${runner.curve.fan}_stall`, label }));
      return { runner, tacho };
    });
    return {
      update: (now) => {
        for (const { runner, tacho } of tachos)
          runner.takeSpeed(typeof tacho.value === 'number' ? tacho.value : undefined, now);
        this.safety.heat.review(now);
        this.show();
      },
    };
  }

  /** Brings the values up to date. */
  show(): void {
    const { online, identity } = this.device;
    const { danger } = this.safety.heat;
    if (this.#status) this.#status.value = online ? (danger ? `blocked: ${danger}` : ready) : null;
    for (const control of this.fans.controls) {
      const { holder, runner } = control;
      const stall = this.#stalls.get(control);
      if (stall) stall.value = online && runner ? runner.stalled : null;
      const mode = runner && online && viewOf(holder.fan, identity.options).settings.mode;
      if (mode && runner.driving && !this.device.asleep) this.device.confirmSetting(mode, 'curve');
      else if (mode && !holder.fan.settings.mode) this.device.confirmSetting(mode, holder.hold?.setpoint?.mode ?? null);
    }
  }

  #tachoOf({ runner }: FanControl): LiveChannel | undefined {
    const name = runner?.curve.options.tacho;
    if (!name) return undefined;
    const key = `fan/${name.replace('fan/', '')}`;
    const tacho = this.device.measured.find((live) => live.key === key);
    const advice = `there is no channel ${key}, so no stall is noticed; "hwmon2mqtt read --config FILE" lists them`;
    if (!tacho) this.device.warn(`fans: ${runner.curve.fan}: tacho: ${advice}`);
    return tacho;
  }
}
