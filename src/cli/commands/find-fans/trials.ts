import type { Device } from '../../../core/devices/device.js';
import { Registry } from '../../../core/devices/registry.js';
import type { FanSystem } from '../../../core/fans/fan-system.js';
import type { DeviceManager } from '../../../core/workers/device-manager.js';
import { abortableSleep, withTimeout } from '../../../util/time.js';
import type { AppContext } from '../../app-context.js';
import { assembleDevices } from '../../assembly/devices.js';
import { restoreTimeoutMs } from '../../assembly/restore-fans.js';
import { printNote } from '../../print.js';
import { withTrials, type FanTrial } from './plan.js';
import { followersOf, minSettlingMs, steadySpeeds } from './speeds.js';

/** From this duty on, a fan cannot speed up enough to be told from one that wavers. */
const nearlyFullDuty = 90;

/** Raises fans by the same commands that MQTT carries, so the fan rules save each one's state and give it back. */
export class TrialRunner {
  readonly #registry = new Registry();
  readonly #manager: DeviceManager;

  constructor(
    app: AppContext,
    private readonly trials: readonly FanTrial[],
    private readonly fans: FanSystem,
    private readonly signal: AbortSignal,
  ) {
    const config = withTrials(app.config, trials);
    fans.configure(config, this.#registry);
    this.#manager = assembleDevices({ ...app, config }, 'run', fans, this.#registry);
  }

  /** Fills in the result of each trial. Throws in heat, at a fan that cannot be given back, and when aborted. */
  async run(): Promise<void> {
    try {
      await this.#manager.start();
      await this.#manager.settled();
      this.fans.markDevicesKnown();
      for (const device of this.#registry.devices.values()) await this.#runOn(device);
    } finally {
      await withTimeout(restoreTimeoutMs, this.#manager.stop(), undefined);
    }
  }

  async #runOn(device: Device): Promise<void> {
    const trials = this.trials.filter(({ deviceId }) => deviceId === device.id);
    if (trials.length === 0) return;
    const lagMs = Math.max(...trials.map((trial) => trial.lagMs));
    // A chip that lags may still show the speed that a bridge set before it was stopped. That must not be saved as found.
    let before = await steadySpeeds(device, lagMs, this.signal);
    for (const trial of trials) {
      this.#throwInHeat();
      const duty = device.measured.find(({ key }) => key === `duty/${trial.duty}`)?.value;
      printNote(`${device.id}: raising ${trial.duty}`);
      const [result] = await this.#manager.command(device.id, { requests: [trial.raise] });
      if (!result?.ok) {
        trial.problem = result?.error;
        await this.#giveBack(trial);
        continue;
      }
      const raised = await steadySpeeds(device, minSettlingMs + lagMs, this.signal);
      await this.#giveBack(trial);
      const after = await steadySpeeds(device, minSettlingMs + lagMs, this.signal);
      trial.followers = followersOf(before, raised, after);
      trial.wasRaised = true;
      before = after;
      if (trial.followers.length > 0) continue;
      trial.problem =
        typeof duty === 'number' && duty >= nearlyFullDuty
          ? `it ran at ${duty} % already, so only slowing it could show its fan`
          : 'no speed followed it; its header may be empty, or its fan may have no speed wire or no speed control';
    }
  }

  async #giveBack({ deviceId, duty }: FanTrial): Promise<void> {
    const deadline = performance.now() + restoreTimeoutMs;
    this.fans.endCommands();
    while (this.fans.records.keys.length > 0) {
      this.#throwInHeat();
      if (performance.now() > deadline) throw new Error(`${deviceId}: ${duty} could not be given back`);
      await abortableSleep(this.signal, 100);
    }
  }

  #throwInHeat(): void {
    const { blockedBy } = this.fans.heat;
    if (blockedBy) throw new Error(`fans are not tried while ${blockedBy}`);
  }
}
