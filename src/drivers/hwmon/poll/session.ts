import { isDeepStrictEqual } from 'node:util';
import { keyOf, type Channel, type Value } from '../../../model/channel.js';
import type { Description } from '../../../model/description.js';
import { Refusal, type Setting, type SettingValue } from '../../../model/setting.js';
import type { ChipFiles, Failure, SysfsBackend } from '../../../transport/sysfs/backend.js';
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
import type { Chip } from '../detect/chip.js';
import { isAsleep, intervalToAllowSleep } from '../../gpu-sleep.js';
import type { ChipMemory } from './memory.js';
import { OccGuard } from '../occ/guard.js';
import type { Knob, Outline } from '../describe/outline.js';
import { Poller } from './poller.js';
import { ThriftyPoller } from './thrift.js';
import { cannotWrite, Registers } from '../files/registers.js';
import { survey, type Survey } from '../describe/survey.js';

const usualTimeoutMs = 3000;
const recordsEveryMs = 60_000;
/** On some chips each limit is a command to the hardware. */
const limitsEveryMs = 600_000;
/** Between the two polls that `read` needs for a counter's watts. */
const samplingMs = 500;

/** What a file that comes back empty counts as. */
const notReady: Failure = { code: 'EAGAIN' };

const asleep: Channel = { kind: 'flag', name: 'asleep', label: 'Asleep', visibility: 'diagnostic' };

export interface Opening {
  sysfs: SysfsBackend;
  chip: Chip;
  titles: Pick<Description, 'name' | 'shortName'>;
  memory: ChipMemory;
  context: SessionContext;
}

export class HwmonSession implements Session {
  description: Description;
  readonly fans: readonly Fan[];
  readonly minInterval: number | undefined;
  readonly maxInterval: number | undefined;
  readonly #readings = new Map<string, Value>();
  readonly #known = new Map<string, number>();
  readonly #poller: Poller | ThriftyPoller;
  #outline: Outline;
  #limitsDue = 0;
  #recordsDue = 0;

  static async open(opening: Opening): Promise<Session> {
    const { sysfs, chip, context } = opening;
    const files = sysfs.chip(chip.folder, chip.inode, context.timeout ?? chip.family.timeoutMs ?? usualTimeoutMs);
    const registers = new Registers(files, context.stopping);
    const guard = OccGuard.of(sysfs, chip, registers);
    const answers = (await guard?.answers()) ?? true;
    const surveying = survey(sysfs, chip, files, registers, opening.memory.volts);
    const surveyed = await (guard && !answers
      ? surveying.catch((error: Error) => guard.explain(error, context))
      : surveying);
    const session = new HwmonSession(opening, files, surveyed, guard);
    // The ranges of settings come from limits, and are needed before the first poll.
    if (answers && !session.#isAsleep()) await session.#refresh();
    if (context.passive && [...session.#outline.sources.values()].some(({ derived }) => derived)) {
      await session.poll();
      await sleep(samplingMs);
    }
    return session;
  }

  private constructor(
    private readonly opening: Opening,
    private readonly files: ChipFiles,
    private readonly surveyed: Survey,
    private readonly guard: OccGuard | undefined,
  ) {
    const { sysfs, chip, memory, titles, context } = opening;
    const { model = chip.name, serial, family } = chip;
    const details = { chip: chip.name };
    this.description = {
      ...titles,
      manufacturer: family.manufacturer,
      model,
      serial,
      details,
      channels: [],
      settings: [],
    };
    this.fans = surveyed.fans;
    const thrift = context.hasOwnInterval ? undefined : family.thrift;
    this.minInterval = family.sleeps ? intervalToAllowSleep(sysfs, chip.device) : thrift?.intervalMs;
    this.maxInterval = family.briefAlarm?.everyMs;
    this.#outline = this.#describe();
    this.#poller = thrift
      ? new ThriftyPoller(files, memory, this.#outline, thrift.lead)
      : new Poller(files, memory, this.#outline, family.doubtfulVolts === true);
  }

  async poll(): Promise<Readings> {
    const readings = this.#readings;
    if (this.#isAsleep()) {
      readings.clear();
      return readings.set(keyOf(asleep), true);
    }
    if (this.guard && !(await this.guard.answers())) return this.guard.failure();
    if (performance.now() >= this.#recordsDue) {
      if (this.surveyed.isOutdated()) throw new SessionOutdated('the chip has new channels');
      await this.#refresh();
    }
    if (await this.#poller.read(readings)) this.#outline = this.#describe();
    return this.#complete(readings);
  }

  async check(setting: Setting, value: SettingValue, found?: FanState): Promise<void> {
    const { sysfs, chip } = this.opening;
    const knob = this.#knobOf(setting);
    if (knob.refusal) throw new Refusal(knob.refusal);
    for (const file of knob.files) {
      const barrier = sysfs.writeBarrier(`${chip.folder}/${file}`);
      if (barrier) throw new Refusal(cannotWrite(file, barrier));
    }
    if (this.#isAsleep()) throw new Refusal('the card is asleep, and is not woken for this');
    if ((await this.guard?.answers()) === false) throw new Refusal('the OCC does not answer');
    await knob.check?.(value, found);
  }

  async write(setting: Setting, value: SettingValue, found?: FanState): Promise<Value> {
    const knob = this.#knobOf(setting);
    if (!setting.limit) return knob.write(value, found);
    // Even a write that fails may have changed the limit, and one limit can move another, such as its hysteresis.
    for (const file of knob.files) {
      this.#known.delete(file);
      this.opening.memory.noteAnswer(file, '');
    }
    this.#outline.values.delete(`setting/${setting.name}`);
    this.#readings.delete(`setting/${setting.name}`);
    this.#limitsDue = this.#recordsDue = 0;
    const held = await knob.write(value, found);
    for (const file of knob.files) this.opening.memory.written.add(file);
    return held;
  }

  close(): Promise<void> {
    return Promise.resolve(this.#poller.close());
  }

  #complete(readings: Map<string, Value>): Readings {
    if (this.opening.memory.noteAlarms(this.#outline.questioned, readings)) this.#outline = this.#describe();
    for (const [key, value] of this.#outline.values) readings.set(key, value);
    return this.opening.chip.family.sleeps ? readings.set(keyOf(asleep), false) : readings;
  }

  #knobOf({ name }: Setting): Knob {
    const knob = this.#outline.knobs.get(name);
    if (!knob) throw new Refusal(`the chip has no setting ${name}`);
    return knob;
  }

  #isAsleep(): boolean {
    const { sysfs, chip } = this.opening;
    return chip.family.sleeps === true && isAsleep(sysfs, chip.device);
  }

  /** Reads the files that are read rarely, as far as they are due. */
  async #refresh(): Promise<void> {
    const { memory, chip } = this.opening;
    const { limitFiles, recordFiles } = this.#outline;
    const now = performance.now();
    const allDue = now >= this.#limitsDue;
    const limits = [...limitFiles].filter((file) => allDue || memory.hasFailed(file));
    const names = [...limits, ...recordFiles].filter((file) => memory.worthAsking(file));
    const contents = names.length > 0 ? await this.files.read(names) : [];
    if (allDue) this.#limitsDue = chip.family.thrift ? Infinity : now + limitsEveryMs;
    this.#recordsDue = now + recordsEveryMs;

    let changed = false;
    names.forEach((file, at) => {
      const answer = contents[at] ?? '';
      const content = typeof answer === 'string' && answer.trim() === '' ? notReady : answer;
      memory.noteAnswer(file, content);
      // A limit that was known stays so: a critical temperature must not lapse with one failed read.
      if (typeof content !== 'string' || Object.is(this.#known.get(file), integerOf(content))) return;
      this.#known.set(file, integerOf(content));
      memory.volts.note(file, integerOf(content));
      changed = true;
    });
    if (changed || (allDue && this.#outline.values.size > 0)) this.#outline = this.#describe();
  }

  #describe(): Outline {
    const { chip, memory, context } = this.opening;
    const wants: SessionContext['wants'] = (channel) => context.wants(channel);
    const { belied, written } = memory;
    const outline = this.surveyed.outline({ known: this.#known, inputs: context.inputs, belied, written, wants });
    const channels = chip.family.sleeps ? [...outline.channels, asleep] : outline.channels;
    const description = { ...this.description, channels, settings: outline.settings };
    if (!isDeepStrictEqual(description, this.description)) this.description = description;
    return outline;
  }
}
