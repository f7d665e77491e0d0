import type { Value } from '../../model/channel.js';
import type { Description } from '../../model/description.js';
import { Refusal, type Setting, type SettingValue } from '../../model/setting.js';
import { hexCode, I2cError } from '../../transport/i2c/backend.js';
import { orNull } from '../../transport/i2c/link.js';
import { SessionOutdated, type Fan, type FanState, type Readings, type Session } from '../driver.js';
import type { Identity } from './chips/chip.js';
import { faultEvent, type Latches } from './device/latches.js';
import { rareMs, type Control, type Model, type PageModel, type Source } from './device/model.js';
import type { SetupWatch } from './device/setup-watch.js';
import type { PageStatus } from './standard/status.js';
import { Command } from './wire/commands.js';

interface Traits {
  identity: Identity;
  hasWriteProtect: boolean;
  /** Where the registers of the whole chip are read. Other pages may have little more than a reading. */
  firstPage: number;
  /** Detection could not clear faults, and is repeated once it can. */
  provisional: boolean;
}

interface PageResult {
  status: PageStatus | null;
  /** By source: what publishes its result, or null if it failed. */
  results: Map<Source, (() => void) | null>;
}

/** An open PMBus chip. */
export class PmbusSession implements Session {
  description: Description;
  readonly fans: readonly Fan[];
  /** Each page's status at the last poll, to notice a change. */
  readonly #lastStatus = new Map<number, string>();
  /** A read failed, so the chip may have restarted with other settings. */
  #shaken = false;

  constructor(
    private readonly model: Model,
    private readonly latches: Latches,
    private readonly setup: SetupWatch,
    private readonly traits: Traits,
  ) {
    this.fans = model.fans;
    this.description = this.#describe();
  }

  async poll(): Promise<Readings> {
    const { model } = this;
    const { bus } = model;
    const wasShaken = this.#shaken;
    this.#shaken = false;
    const now = performance.now();
    const pages = [...model.pages].filter(
      ([, { sources, watchers }]) => watchers.length > 0 || sources.some((source) => isDue(source, now)),
    );
    let verified = pages.length === 0;
    if (verified) await bus.ping();
    for (const [page, onPage] of pages) {
      const read = await orNull(bus.read(page, () => this.#readPage(page, onPage)));
      if (read) verified = true;
      else await this.#recover();
      this.#take(page, onPage, read);
    }
    this.latches.announce();
    if (!verified) throw new Error('the chip does not take a page; check "pages", and that no other master uses it');
    await this.setup.verifyIfDue();
    if (this.#shaken && !wasShaken) for (const page of model.pages.keys()) model.refresh(page);
    if (model.outdated) this.description = this.#describe();
    return model.values;
  }

  async afterPublish(): Promise<void> {
    const { context } = this.model;
    const { provisional } = this.traits;
    if (!this.latches.mayClear || !(provisional || this.latches.anyShown) || !(await context.delivered())) return;
    if (provisional) throw new SessionOutdated('its faults are published now, so detection can use the status check');
    await orNull(this.latches.clearShown());
  }

  check(setting: Setting, value: SettingValue): Promise<void> {
    return this.#check(this.#controlOf(setting), value).catch(explain('nothing was written'));
  }

  async #check(control: Control, value: SettingValue): Promise<void> {
    const { bus } = this.model;
    const readProtection = (): Promise<number | null> =>
      bus.read(this.traits.firstPage, () => bus.byte(Command.writeProtect));
    const protection = this.traits.hasWriteProtect ? ((await readProtection()) ?? 0) : 0;
    if (protection & control.lockedBy) {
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
      return await control.write(value, found).catch(explain('the write is not confirmed'));
    } finally {
      this.model.refresh(control.page);
    }
  }

  async close(): Promise<void> {
    const { bus, context, atExit } = this.model;
    if (context.stopping.aborted && !context.passive) for (const step of atExit) await step();
    bus.link.close();
  }

  #controlOf({ name }: Setting): Control {
    const control = this.model.controls.find(({ setting }) => setting.name === name);
    if (!control) throw new Refusal(`the chip has no setting ${name}`);
    return control;
  }

  async #readPage(page: number, { sources, watchers }: PageModel): Promise<PageResult> {
    const { context } = this.model;
    context.stopping.throwIfAborted();
    const status = watchers.length > 0 ? await orNull(this.latches.read(page)) : null;
    if (watchers.length > 0 && !status) await this.#recover();
    const changed = status !== null && summary(status) !== this.#lastStatus.get(page);

    const now = performance.now();
    const results: PageResult['results'] = new Map();
    for (const source of sources) {
      if (!isDue(source, now) && !(source.pace === 'status' && changed)) continue;
      context.stopping.throwIfAborted();
      const publish = await orNull(source.read());
      if (!publish) await this.#recover();
      results.set(source, publish);
    }
    return { status, results };
  }

  #take(page: number, { sources, watchers }: PageModel, read: PageResult | null): void {
    const now = performance.now();
    for (const [source, publish] of read?.results ?? sources.map((source) => [source, null] as const)) {
      if (publish) publish();
      else source.fail();
      source.due = publish ? now + rareMs : 0;
    }
    if (read?.status) this.#lastStatus.set(page, summary(read.status));
    const status = this.latches.show(page, read?.status ?? null);
    for (const watcher of watchers) watcher(status);
  }

  /** After a failure, goes on only if the chip is still there. */
  #recover(): Promise<void> {
    this.#shaken = true;
    return this.model.bus.ping();
  }

  #describe(): Description {
    const { model, traits } = this;
    const { manufacturer, model: part } = traits.identity;
    model.outdated = false;
    return {
      ...traits.identity,
      name: [manufacturer, part].filter(Boolean).join(' ') || 'PMBus device',
      channels: model.channels.map((channel) => ({ ...channel })),
      settings: model.controls.map(({ setting }) => setting),
      events: [faultEvent],
    };
  }
}

/** Says what a failed transaction means for a command. */
function explain(outcome: string): (error: unknown) => never {
  return (error) => {
    if (!(error instanceof I2cError)) throw error;
    throw new Error(`${outcome}, because a transaction failed (${error.message}); try again`, { cause: error });
  };
}

function isDue({ pace, due }: Source, now: number): boolean {
  return pace === 'poll' || due <= now;
}

function summary(status: PageStatus): string {
  return [...status.values()].join();
}
