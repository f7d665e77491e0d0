import { curvesOf } from './curves/curve.js';
import type { Fan, Session } from '../../drivers/driver.js';
import { Refusal } from '../../model/setting.js';
import type { Device } from '../devices/device.js';
import type { ExposedSetting } from '../devices/live-channels.js';
import { CurveRunner } from './curves/runner.js';
import { FanHolder, type SpeedSource } from './holder.js';
import { SavedFan } from './saved-fan.js';
import { keyOfFan, needsLeaveAt, whyBarred } from './exposed-settings.js';
import { FanOutput } from './output.js';
import type { DeviceLocator } from './records.js';
import type { FanSafety } from './safety.js';

const unguarded =
  'a fan is held, but no temperature with a critical limit guards it; set "critical" on a channel in the config';

export interface FanControl {
  holder: FanHolder;
  saved: SavedFan;
  runner?: CurveRunner;
}

/** The fans of one open device, and the order in which the rules act on them. Its methods run in the device's queue. */
export class DeviceFans {
  readonly controls: readonly FanControl[];

  /** `hardwareId` is `<driver>/<discovered id>`. */
  constructor(
    private readonly device: Device,
    session: Session,
    { hardwareId, ...locator }: DeviceLocator & { hardwareId: string },
    private readonly safety: FanSafety,
  ) {
    this.controls = (session.fans ?? []).map((fan) => {
      const saved = new SavedFan(safety.records, `${hardwareId}/${fan.name}`, locator);
      return { saved, holder: new FanHolder(new FanOutput(fan, session, device), saved, safety, device.log) };
    });
  }

  /** Whether there is anything to tend. */
  get active(): boolean {
    return this.controls.some(({ holder, runner }) => holder.hold ?? runner);
  }

  controlOf({ fan }: ExposedSetting): FanControl {
    const control = this.controls.find(({ holder }) => holder.fan.name === fan?.name);
    if (!control) throw new Refusal('the device has no such fan');
    return control;
  }

  /** Checks the config's `fans` against the device's, and readies the curves. Writes nothing. */
  prepare(): void {
    const { device } = this;
    const { options } = device.identity;
    const fans = this.controls.map(({ holder }) => holder.fan);
    for (const [name, { leave_at }] of options.fans) {
      const control = this.controls.find(({ holder }) => keyOfFan(holder.fan) === name);
      const problem = control ? this.#addCurve(control, fans) : noSuchFan(fans);
      if (problem) device.warn(`fans: ${name}: ${problem}`);
      if (control && leave_at && !control.holder.fan.whyNotRestorable)
        device.warn(`fans: ${name}: leave_at does nothing, since this fan is given back as it was found`);
    }
  }

  /** Call before writing to a fan. */
  async takeTied(holder: FanHolder, by: SpeedSource): Promise<void> {
    if (!holder.fan.movesAll) return;
    for (const other of this.controls) if (other.holder !== holder) await other.holder.follow(by);
  }

  /** After a poll: looks for fans that have changed behind the bridge. */
  async inspect(): Promise<void> {
    for (const { holder, runner } of this.controls) {
      // Reading would wake it.
      if (this.device.asleep) holder.resetRetakeLimit();
      else if (!(await holder.inspect())) runner?.yieldToRival();
    }
  }

  /** Moves each fan that has a curve. Returns whether anything was written. */
  async steer(): Promise<boolean> {
    let wrote = false;
    for (const { holder, runner } of this.controls) {
      const { hold } = holder;
      await runner?.steer();
      wrote ||= holder.hold !== hold;
    }
    return wrote;
  }

  /** Lets go of each fan that may no longer be held. */
  async enforceSafety(leaving = false): Promise<void> {
    const { broker, heat, surveyed } = this.safety;
    for (const { holder } of this.controls) {
      const isAbandoned = broker.abandoned && holder.hold?.by === 'command';
      const because = isAbandoned ? 'the broker has been away for 60 s' : undefined;
      await holder.enforceSafety(leaving ? 'the bridge lets go of the device' : because);
    }
    if (heat.hasSensors) this.device.warnings.delete(unguarded);
    else if (surveyed && this.controls.some(({ holder }) => holder.fixed)) this.device.warn(unguarded);
  }

  /** Saves the speeds that are in force. */
  record(): Promise<unknown> {
    return Promise.all(this.controls.map(({ holder }) => holder.record()));
  }

  async keepAlive(): Promise<void> {
    for (const { holder } of this.controls) await holder.keepAlive();
  }

  /** Returns why the fan's curve cannot run, if it has one. */
  #addCurve(control: FanControl, fans: readonly Fan[]): string | undefined {
    const { device, safety } = this;
    const { options } = device.identity;
    const { holder } = control;
    const { fan } = holder;
    const curve = curvesOf(device).find((each) => each.fan === keyOfFan(fan));
    if (!curve) return undefined;
    if (!fan.settings.duty) return 'a curve needs a duty, and this fan has none';
    if (fan.movesAll && this.controls.some(({ runner }) => runner))
      return "all the chip's fans move together, so put all their curves under one";
    const barred = whyBarred(fan, fans, options);
    const beforeWrite = async (): Promise<void> => {
      const whyNotRestorable = needsLeaveAt(fan, fan.whyNotRestorable?.(await holder.found()), options);
      if (whyNotRestorable) throw new Refusal(whyNotRestorable);
      await this.takeTied(holder, 'curve');
    };
    if (!barred) control.runner = new CurveRunner(curve, holder, beforeWrite, safety, device);
    return barred;
  }
}

function noSuchFan(fans: readonly Fan[]): string {
  return `the device has no such fan that can be set; it has ${fans.map(keyOfFan).join(', ') || 'none'}`;
}
