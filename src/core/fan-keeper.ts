import type { Fan, FanState } from '../drivers/driver.js';
import { Refusal } from '../model/setting.js';
import { messageOf } from '../util/errors.js';
import { LastingFault, type Log } from '../util/log.js';
import type { FanSafety } from './fan-safety.js';

export type Origin = 'command' | 'config';

interface Hold {
  found: FanState;
  /** `earlier`: a past connection or run took the fan and could not give it back. */
  by: Origin | 'earlier';
  /** `fixed`: at a duty or target of ours. `unsure`: a write failed half way. `safe`: automatic or full speed. */
  state: 'fixed' | 'unsure' | 'safe';
}

/** The fans that the bridge holds on one open device. Its methods run in that device's queue. */
export class FanKeeper {
  readonly #holds = new Map<Fan, Hold>();
  readonly #fault: LastingFault;

  constructor(
    fans: readonly Fan[],
    private readonly hardwareId: string,
    private readonly safety: FanSafety,
    private readonly log: Log,
  ) {
    this.#fault = new LastingFault(log);
    for (const fan of fans) {
      const found = safety.found(this.#keyOf(fan));
      if (found) this.#holds.set(fan, { found, by: 'earlier', state: 'unsure' });
    }
  }

  get holdsAny(): boolean {
    return this.#holds.size > 0;
  }

  get needsKeepAlive(): boolean {
    return [...this.#holds].some(([fan, hold]) => fan.keepAlive && hold.state === 'fixed');
  }

  refuseIfOverheated(): void {
    const channel = this.safety.overheated;
    if (channel) throw new Refusal(`fan commands are refused while ${channel} is critical`);
  }

  /** Call before writing to a fan. Returns how it was found, once that is safely on disk. */
  async take(fan: Fan, by: Origin): Promise<FanState> {
    const found = this.#holds.get(fan)?.found ?? (await fan.read());
    if (!this.#holds.has(fan) && !(await this.safety.remember(this.#keyOf(fan), found))) {
      throw new Refusal(
        "the fan's present state cannot be saved, so it could not be restored; make state_dir writable",
      );
    }
    this.#holds.set(fan, { found, by, state: 'unsure' });
    // The save took time, in which another device may have reported.
    this.refuseIfOverheated();
    return found;
  }

  /** Call after a write that the device confirmed. */
  wrote(fan: Fan, state: 'fixed' | 'safe'): void {
    const hold = this.#holds.get(fan);
    if (hold) hold.state = state;
  }

  /** Lets go of each fan that the rules no longer let the bridge hold. What fails is tried again at the next call. */
  async settle(leaving = false): Promise<void> {
    for (const [fan, hold] of this.#holds) {
      const due = this.#whyRestore(hold, leaving);
      // A fixed speed that was found may be too slow for what is hot, or is not yet known to be cool. It waits on disk.
      const mayRestore = !this.safety.overheated && (this.safety.surveyed || hold.found.mode === 'auto');
      if (due && mayRestore && (await this.#restore(fan, hold, due))) continue;
      if (hold.by === 'earlier' && !mayRestore && !this.safety.overheated && !leaving) continue;
      const inDanger = due !== undefined || this.safety.overheated !== undefined;
      if (hold.state === 'unsure' || (hold.state === 'fixed' && inDanger)) await this.#makeSafe(fan, hold);
    }
  }

  async keepAlive(): Promise<void> {
    for (const [fan, hold] of this.#holds) {
      if (hold.state !== 'fixed') continue;
      await fan.keepAlive?.().catch((error) => this.#fault.report(`cannot refresh ${fan.name}: ${messageOf(error)}`));
    }
  }

  #whyRestore({ by }: Hold, leaving: boolean): string | undefined {
    if (by === 'earlier') return 'it was still held from before';
    if (leaving) return 'the bridge lets go of the device';
    return by === 'command' && this.safety.abandoned ? 'the broker has been away for 60 s' : undefined;
  }

  async #restore(fan: Fan, hold: Hold, because: string): Promise<boolean> {
    try {
      await fan.restore(hold.found);
    } catch (error) {
      hold.state = 'unsure';
      this.#fault.report(`cannot restore ${fan.name} yet: ${messageOf(error)}`);
      return false;
    }
    this.#holds.delete(fan);
    this.safety.forget(this.#keyOf(fan));
    this.log.info(`${fan.name} is restored to how it was found, because ${because}`);
    return true;
  }

  async #makeSafe(fan: Fan, hold: Hold): Promise<void> {
    try {
      await fan.makeSafe(hold.found);
      hold.state = 'safe';
      this.#fault.report(`${fan.name} is handed to automatic control, or else to full speed`);
    } catch (error) {
      hold.state = 'unsure';
      this.#fault.report(`cannot release ${fan.name} yet: ${messageOf(error)}`);
    }
  }

  #keyOf(fan: Fan): string {
    return `${this.hardwareId}/${fan.name}`;
  }
}
