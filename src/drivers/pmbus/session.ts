import type { Value } from '../../model/channel.js';
import type { Description } from '../../model/description.js';
import { Refusal, type Setting, type SettingValue } from '../../model/setting.js';
import { hexCode, I2cError } from '../../transport/i2c/backend.js';
import { orNull } from '../../transport/i2c/link.js';
import { SessionOutdated, type Fan, type FanState, type Readings, type Session } from '../driver.js';
import type { ChipIdentity } from './chips/profile.js';
import { faultEvent, type LatchedFaults } from './device/latched-faults.js';
import {
  anyProtection,
  slowReadIntervalMs,
  type ChipModel,
  type PageModel,
  type PmbusControl,
  type ScheduledRead,
} from './device/model.js';
import type { SetupVerifier } from './device/setup-verifier.js';
import type { PageStatus } from './standard/status.js';
import { PmbusCommand } from './wire/commands.js';

interface ChipInfo {
  identity: ChipIdentity;
  hasWriteProtect: boolean;
  /** The page on which chip-wide registers are read. Other pages may have little more than one reading. */
  firstPage: number;
  /** Detection could not clear faults for its status check, and is repeated once they are published. */
  isIncomplete: boolean;
}

interface PageResult {
  status: PageStatus | null;
  /** For each read, the function that publishes its result, or null if it failed. */
  results: Map<ScheduledRead, (() => void) | null>;
}

/** An open PMBus chip. */
export class PmbusSession implements Session {
  description: Description;
  readonly fans: readonly Fan[];
  /** Each page's status at the last poll, to notice a change. */
  readonly #lastStatus = new Map<number, string>();
  /** A read failed in this poll, so the chip may have restarted with other settings. */
  #readFailed = false;

  constructor(
    private readonly model: ChipModel,
    private readonly latches: LatchedFaults,
    private readonly setup: SetupVerifier,
    private readonly info: ChipInfo,
  ) {
    this.fans = model.fans;
    this.description = this.#describe();
  }

  async poll(): Promise<Readings> {
    const { model } = this;
    const { bus } = model;
    const failedLastPoll = this.#readFailed;
    this.#readFailed = false;
    const now = performance.now();
    const pages = [...model.pages].filter(
      ([, { reads, statusListeners }]) => statusListeners.length > 0 || reads.some((read) => isDue(read, now)),
    );
    let verified = pages.length === 0;
    if (verified) await bus.ping();
    for (const [page, onPage] of pages) {
      const read = await orNull(bus.read(page, () => this.#readPage(page, onPage)));
      if (read) verified = true;
      else await this.#noteFailure();
      this.#publishPage(page, onPage, read);
    }
    this.latches.emitEvent();
    if (!verified) throw new Error('the chip does not take a page; check "pages", and that no other master uses it');
    await this.setup.verifyIfDue();
    if (this.#readFailed && !failedLastPoll) for (const page of model.pages.keys()) model.markDue(page);
    if (model.outdated) this.description = this.#describe();
    return model.values;
  }

  async afterPublish(): Promise<void> {
    const { isIncomplete } = this.info;
    const needsClear = this.latches.mayClear && (isIncomplete || this.latches.hasPublishedFaults);
    if (!needsClear || !(await this.model.context.delivered())) return;
    if (isIncomplete) throw new SessionOutdated('its faults are published now, so detection can use the status check');
    await orNull(this.latches.clearPublished());
  }

  check(setting: Setting, value: SettingValue): Promise<void> {
    return this.#check(this.#controlOf(setting), value).catch(rethrowAs('nothing was written'));
  }

  async #check(control: PmbusControl, value: SettingValue): Promise<void> {
    const { bus } = this.model;
    const readProtection = (): Promise<number | null> =>
      bus.read(this.info.firstPage, () => bus.byte(PmbusCommand.writeProtect));
    const protection = this.info.hasWriteProtect ? ((await readProtection()) ?? 0) : 0;
    if (protection & (control.lockedBy ?? anyProtection)) {
      throw new Refusal(
        `the chip is write-protected (WRITE_PROTECT is ${hexCode(protection)}), which is left as it is`,
      );
    }
    await this.setup.verifyPage(control.page);
    await control.check?.(value);
  }

  async write(setting: Setting, value: SettingValue, found?: FanState): Promise<Value> {
    const control = this.#controlOf(setting);
    try {
      return await control.write(value, found).catch(rethrowAs('the write is not confirmed'));
    } finally {
      this.model.markDue(control.page);
    }
  }

  async close(): Promise<void> {
    const { bus, context, atExit } = this.model;
    if (context.stopping.aborted && !context.passive) for (const step of atExit) await step();
    bus.link.close();
  }

  #controlOf({ name }: Setting): PmbusControl {
    const control = this.model.controls.find(({ setting }) => setting.name === name);
    if (!control) throw new Refusal(`the chip has no setting ${name}`);
    return control;
  }

  async #readPage(page: number, { reads, statusListeners }: PageModel): Promise<PageResult> {
    const { context } = this.model;
    context.stopping.throwIfAborted();
    const status = statusListeners.length > 0 ? await orNull(this.latches.read(page)) : null;
    if (statusListeners.length > 0 && !status) await this.#noteFailure();
    const changed = status !== null && statusKey(status) !== this.#lastStatus.get(page);

    const now = performance.now();
    const results: PageResult['results'] = new Map();
    for (const scheduled of reads) {
      if (!isDue(scheduled, now) && !(scheduled.schedule === 'status' && changed)) continue;
      context.stopping.throwIfAborted();
      const publish = await orNull(scheduled.read());
      if (!publish) await this.#noteFailure();
      results.set(scheduled, publish);
    }
    return { status, results };
  }

  #publishPage(page: number, { reads, statusListeners }: PageModel, read: PageResult | null): void {
    const now = performance.now();
    for (const [scheduled, publish] of read?.results ?? reads.map((scheduled) => [scheduled, null] as const)) {
      if (publish) publish();
      else scheduled.fail();
      scheduled.due = publish ? now + slowReadIntervalMs : 0;
    }
    if (read?.status) this.#lastStatus.set(page, statusKey(read.status));
    const status = this.latches.recordPoll(page, read?.status ?? null);
    for (const listener of statusListeners) listener(status);
  }

  /** Notes a failed read, and throws if the chip no longer answers. */
  #noteFailure(): Promise<void> {
    this.#readFailed = true;
    return this.model.bus.ping();
  }

  #describe(): Description {
    const { model, info } = this;
    const { manufacturer, model: part } = info.identity;
    model.outdated = false;
    return {
      ...info.identity,
      name: [manufacturer, part].filter(Boolean).join(' ') || 'PMBus device',
      channels: model.channels.map((channel) => ({ ...channel })),
      settings: model.controls.map(({ setting }) => setting),
      events: [faultEvent],
      standalone: true,
    };
  }
}

/** Returns an error handler that adds to a failed transaction what it means for the user's command. */
function rethrowAs(outcome: string): (error: unknown) => never {
  return (error) => {
    if (!(error instanceof I2cError)) throw error;
    throw new Error(`${outcome}, because a transaction failed (${error.message}); try again`, { cause: error });
  };
}

function isDue({ schedule, due }: ScheduledRead, now: number): boolean {
  return schedule === 'poll' || due <= now;
}

function statusKey(status: PageStatus): string {
  return [...status.values()].join();
}
