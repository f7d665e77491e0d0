import { withoutSettingUnit } from '../../model/setting.js';
import { matchesWildcard } from '../../util/text.js';
import type { CommandResult } from './command.js';
import type { Device } from '../devices/device.js';
import { planWrites, whyNoSetting, type PlannedWrite } from './writer.js';

const maxAttempts = 3;
const prefix = 'settings: ';

/** The config's `settings`, which are written once on each connection. Its methods run in the device's queue. */
export class ConfiguredSettings {
  /** A fan's settings must wait until the machine's temperatures are known, so they are a group of their own. */
  readonly #waiting = { fans: [] as PlannedWrite[], others: [] as PlannedWrite[] };
  readonly #attempts = { fans: 0, others: 0 };

  constructor(
    private readonly device: Device,
    private readonly perform: (writes: readonly PlannedWrite[]) => Promise<CommandResult[]>,
  ) {}

  /** Checks `allow` and `settings` against the device, and queues the writes but for those that `isKept`. */
  prepare(isKept: (write: PlannedWrite) => boolean): void {
    const { device } = this;
    const { allow, settings } = device.identity.options;
    const whyReadOnly = (pattern: string): string | undefined => {
      const named = [...device.exposedSettings.values()].filter(({ setting }) =>
        matchesWildcard(pattern, setting.name),
      );
      return named.every(({ setting }) => setting.readOnly) ? named[0]?.setting.readOnly : undefined;
    };
    for (const name of allow) {
      const problem = whyNoSetting(device, name) ?? whyReadOnly(name);
      if (problem) device.warn(`allow: ${problem}`);
    }
    const planned = planWrites(
      device,
      Array.from(settings, ([setting, text]) => {
        const exposed = device.exposedSettings.get(setting);
        return { setting, text: exposed ? withoutSettingUnit(exposed.setting, text) : text };
      }),
      'config',
    );
    if ('refused' in planned) return this.#warn(planned.refused);
    for (const write of planned.writes)
      if (!isKept(write)) this.#waiting[write.exposed.fan ? 'fans' : 'others'].push(write);
  }

  isWaitingFor(fan: string): boolean {
    return this.#waiting.fans.some(({ exposed }) => exposed.fan?.name === fan);
  }

  /** Writes what is still unwritten. A write that fails is tried again at the next calls, three times in all. */
  async write(group: 'fans' | 'others'): Promise<void> {
    const writes = this.#waiting[group];
    if (writes.length === 0) return;
    const results = await this.perform(writes);
    for (const { ok, setting, value } of results) {
      if (!ok) continue;
      this.device.log.info(`${prefix}${setting} is set to ${value}`);
      this.device.warnings.delete(prefix + setting);
    }
    const givenUp = ++this.#attempts[group] >= maxAttempts;
    if (givenUp) this.#warn(results);
    // A fan's mode and speed are tried again together, since a failure releases the fan.
    const failed = results.some(({ ok }) => !ok);
    this.#waiting[group] = givenUp || !failed ? [] : writes.filter((_, at) => group === 'fans' || !results[at]?.ok);
  }

  /** Drops the waiting writes that would overwrite a command, since the command is newer. */
  dropOverridden(commanded: readonly PlannedWrite[]): void {
    const clashes = ({ exposed }: PlannedWrite): boolean =>
      commanded.some(
        (other) =>
          other.exposed.setting.name === exposed.setting.name || (exposed.fan && other.exposed.fan === exposed.fan),
      );
    for (const group of ['fans', 'others'] as const)
      this.#waiting[group] = this.#waiting[group].filter((write) => !clashes(write));
  }

  #warn(results: readonly CommandResult[]): void {
    for (const { ok, setting, error } of results) {
      if (!ok)
        this.device.warn(
          `${prefix}${setting}: ${error}; it is tried again when the device next connects`,
          prefix + setting,
        );
    }
  }
}
