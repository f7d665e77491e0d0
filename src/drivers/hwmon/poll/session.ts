import { isDeepStrictEqual } from 'node:util';
import { keyOf, type Channel, type Value } from '../../../model/channel.js';
import type { Description } from '../../../model/description.js';
import { Refusal, type Setting, type SettingValue } from '../../../model/setting.js';
import type { ChipFiles, FileFailure, SysfsBackend } from '../../../transport/sysfs/backend.js';
import { integerOf } from '../../../transport/sysfs/integer.js';
import { sleep } from '../../../util/time.js';
import {
  SessionOutdated,
  type Fan,
  type FanState,
  type Readings,
  type Session,
  type SessionContext,
} from '../../driver.js';
import { isAsleep, intervalToAllowSleep } from '../../gpu-sleep.js';
import type { SettingWriter, ChipLayout } from '../describe/chip-layout.js';
import { inspectChip, type InspectedChip } from '../describe/inspect-chip.js';
import type { HwmonChip } from '../detect/chip.js';
import { writeErrorMessage, Registers } from '../files/registers.js';
import { OccGuard } from '../occ/guard.js';
import type { ChipHistory } from './chip-history.js';
import { diskIntervalMs, type IdleDisk } from './idle-disk.js';
import { Poller } from './poller.js';
import { SparsePoller } from './sparse-poller.js';

export const defaultTimeoutMs = 3000;
const extremesEveryMs = 60_000;
/** Limits are read seldom, because on some chips each read is a command to the hardware. */
const limitsEveryMs = 600_000;
/** The pause between the two polls that the `read` command needs to derive watts from an energy counter. */
const samplingMs = 500;

/** A file that comes back empty is treated as this failure. */
const notReady: FileFailure = { code: 'EAGAIN' };

const asleep: Channel = { kind: 'flag', name: 'asleep', label: 'Asleep', visibility: 'diagnostic' };

/** What is needed to open a session on a chip. */
export interface OpenOptions {
  sysfs: SysfsBackend;
  chip: HwmonChip;
  titles: Pick<Description, 'name' | 'shortName'>;
  history: ChipHistory;
  context: SessionContext;
  /** Given for a disk that is left alone while it is idle. */
  disk?: IdleDisk | undefined;
}

/** An open hwmon chip: polls its readings, refreshes its limits now and then, and writes its settings. */
export class HwmonSession implements Session {
  description: Description;
  readonly fans: readonly Fan[];
  readonly minInterval: number | undefined;
  readonly maxInterval: number | undefined;
  readonly #readings = new Map<string, Value>();
  readonly #rawValues: Map<string, number>;
  readonly #poller: Poller | SparsePoller;
  #layout: ChipLayout;
  #limitsDue = 0;
  #extremesDue = 0;
  #hasLoggedCaveat = false;

  static async open(options: OpenOptions): Promise<Session> {
    const { sysfs, chip, context } = options;
    const files = sysfs.chip(chip.folder, chip.inode, context.timeout ?? chip.family.timeoutMs ?? defaultTimeoutMs);
    const registers = new Registers(files);
    const needsGuard = chip.family.occ && sysfs.stat(`${chip.device}/occ_active`);
    const guard = needsGuard ? new OccGuard(chip, registers) : undefined;
    const isResponding = (await guard?.isResponding()) ?? true;
    const inspecting = inspectChip(sysfs, chip, files, registers, options.history.voltageUnit);
    const inspected = await (guard && !isResponding
      ? inspecting.catch((error: Error) => guard.rethrowWithOccError(error, context))
      : inspecting);
    const session = new HwmonSession(options, files, inspected, guard);
    // The ranges of settings come from limits, and are needed before the first poll. A disk's come from memory.
    if (isResponding && (options.disk || !session.#isAsleep())) await session.#refreshLimitsAndExtremes();
    if (context.passive && [...session.#layout.sources.values()].some(({ derived }) => derived)) {
      await session.poll();
      await sleep(samplingMs);
    }
    return session;
  }

  private constructor(
    private readonly options: OpenOptions,
    private readonly files: ChipFiles,
    private readonly inspected: InspectedChip,
    private readonly guard: OccGuard | undefined,
  ) {
    const { sysfs, chip, history, titles, context, disk } = options;
    const { model = chip.name, serial, family } = chip;
    this.description = {
      ...titles,
      standalone: family.standalone ?? inspected.isPmbus,
      manufacturer: family.manufacturer,
      model,
      serial,
      details: { chip: chip.name },
      mayRunWhileAsleep: disk !== undefined,
      channels: [],
      settings: [],
    };
    this.fans = inspected.fans;
    this.#rawValues = history.rawValues;
    const sparsePolling = context.listing.interval ? undefined : family.sparsePolling;
    this.minInterval = family.sleeps ? intervalToAllowSleep(sysfs, chip.device) : sparsePolling?.intervalMs;
    this.maxInterval = family.briefAlarm?.everyMs;
    if (disk) this.minInterval = this.maxInterval = diskIntervalMs;
    this.#layout = this.#describe();
    this.#poller = sparsePolling
      ? new SparsePoller(files, this.#layout, sparsePolling.mainFile)
      : new Poller(files, this.#layout, family.detectVoltageUnit ? history.voltageUnit : undefined);
  }

  async poll(): Promise<Readings> {
    const readings = this.#readings;
    if (this.#isAsleep()) {
      readings.clear();
      return readings.set(keyOf(asleep), true);
    }
    if (this.guard && !(await this.guard.isResponding())) return this.guard.readErrorChannels();
    if (performance.now() >= this.#extremesDue) {
      if (this.inspected.isOutdated()) throw new SessionOutdated('the chip has new channels');
      await this.#refreshLimitsAndExtremes();
    }
    if (await this.#poller.read(readings)) this.#layout = this.#describe();
    const { history, disk } = this.options;
    disk?.ignoreOwnCommands();
    if (history.recordAlarms(this.#layout.alarmsWithDefaultLimits, readings)) this.#layout = this.#describe();
    for (const [key, value] of this.#layout.values) readings.set(key, value);
    return this.#maySleep ? readings.set(keyOf(asleep), false) : readings;
  }

  async check(setting: Setting, value: SettingValue, found?: FanState): Promise<void> {
    const { sysfs, chip } = this.options;
    const writer = this.#writerOf(setting);
    if (writer.refusal) throw new Refusal(writer.refusal);
    for (const file of writer.files) {
      const accessError = sysfs.writeAccessError(`${chip.folder}/${file}`);
      if (accessError) throw new Refusal(writeErrorMessage(file, accessError));
    }
    if (this.#isAsleep()) throw new Refusal('the card is asleep, and is not woken for this');
    if ((await this.guard?.isResponding()) === false) throw new Refusal('the OCC does not answer');
    await writer.check?.(value, found);
  }

  async write(setting: Setting, value: SettingValue, found?: FanState): Promise<Value> {
    const writer = this.#writerOf(setting);
    if (writer.caveat && !this.#hasLoggedCaveat) {
      this.options.context.log.warn(writer.caveat);
      this.#hasLoggedCaveat = true;
    }
    if (!setting.limit) return writer.write(value, found);
    // Even a write that fails may have changed the limit, and one limit can move another, such as its hysteresis.
    for (const file of writer.files) {
      this.#rawValues.delete(file);
      this.options.history.recordRead(file, '');
    }
    this.#layout.values.delete(`setting/${setting.name}`);
    this.#readings.delete(`setting/${setting.name}`);
    this.#limitsDue = this.#extremesDue = 0;
    const confirmed = await writer.write(value, found);
    for (const file of writer.files) this.options.history.writtenFiles.add(file);
    return confirmed;
  }

  close(): Promise<void> {
    return Promise.resolve(this.#poller.close());
  }

  #writerOf({ name }: Setting): SettingWriter {
    const writer = this.#layout.writers.get(name);
    if (!writer) throw new Refusal(`the chip has no setting ${name}`);
    return writer;
  }

  get #maySleep(): boolean {
    return this.options.chip.family.sleeps === true || this.options.disk !== undefined;
  }

  #isAsleep(): boolean {
    const { sysfs, chip, disk } = this.options;
    return disk ? disk.mayBeLeftAlone() : this.#maySleep && isAsleep(sysfs, chip.device);
  }

  /** Reads the recorded highs and lows, and those limits that are due or that failed last time. */
  async #refreshLimitsAndExtremes(): Promise<void> {
    const { history, chip, disk } = this.options;
    const { limitFiles } = this.#layout;
    // Each of a disk's extremes would be one more command to it.
    const extremeFiles = disk ? [] : this.#layout.extremeFiles;
    const now = performance.now();
    const allDue = now >= this.#limitsDue;
    const limits = [...limitFiles].filter((file) => allDue || history.hasFailed(file));
    const names = [...limits, ...extremeFiles].filter((file) => history.shouldRead(file));
    const contents = names.length > 0 ? await this.files.read(names) : [];
    if (allDue) this.#limitsDue = chip.family.sparsePolling ? Infinity : now + limitsEveryMs;
    this.#extremesDue = now + extremesEveryMs;

    let changed = false;
    names.forEach((file, index) => {
      const answer = contents[index] ?? '';
      const content = typeof answer === 'string' && answer.trim() === '' ? notReady : answer;
      history.recordRead(file, content);
      // A failed read keeps the last value, so that a critical temperature does not lapse with it.
      if (typeof content !== 'string' || Object.is(this.#rawValues.get(file), integerOf(content))) return;
      this.#rawValues.set(file, integerOf(content));
      history.voltageUnit.detectFrom(file, integerOf(content));
      changed = true;
    });
    if (changed || (allDue && this.#layout.values.size > 0)) this.#layout = this.#describe();
  }

  #describe(): ChipLayout {
    const { history, context } = this.options;
    const { contradictedAlarms, writtenFiles } = history;
    const state = { rawValues: this.#rawValues, inputs: context.inputs, contradictedAlarms, writtenFiles };
    const layout = this.inspected.buildLayout({ ...state, wants: (channel) => context.wants(channel) });
    const channels = this.#maySleep ? [...layout.channels, asleep] : layout.channels;
    const description = { ...this.description, channels, settings: layout.settings };
    if (!isDeepStrictEqual(description, this.description)) this.description = description;
    return layout;
  }
}
