import { hasExponent } from '../../../codecs/linear11.js';
import type { NumberFormat } from '../../../codecs/number-format.js';
import { keyOf, type Value } from '../../../model/channel.js';
import { Refusal, type Setting, type SettingValue } from '../../../model/setting.js';
import { orNull } from '../../../transport/i2c/link.js';
import type { Fan, FanMode, FanState } from '../../driver.js';
import type { ChipModel, PmbusControl, PmbusSensor } from '../device/model.js';
import type { FanRegisters } from '../standard/quantities.js';
import type { PagedBus } from '../wire/paged-bus.js';
import { readUntilAgreed } from '../wire/verified-reads.js';
import { FanRegisterAccess, isSameState, type ModeBit, type RawFanState } from './fan-registers.js';
import { readSensor } from './readings.js';
import { encodeOrRefuse, writeOrUndo, writeWord, type WordWrite } from './word-writes.js';

/** What a chip's FAN_COMMAND means beyond the standard's percent and rpm. */
export interface FanCommandQuirks {
  /** The word for full speed, if there is a band above 100 %. */
  full?: number;
  automatic?: {
    /** The word that hands the fan to the chip's own control, and the lowest word that does. */
    word: number;
    from: number;
    /** Whether the selected page's temperature table was never filled in. */
    isTableEmpty: (bus: PagedBus) => Promise<boolean>;
  };
  /** The chip goes to full speed unless the command is written again and again. */
  watchdog?: boolean;
}

/** A fan that can be commanded, as detection found it. */
export interface CommandableFan {
  sensor: PmbusSensor;
  registers: FanRegisters;
  formats: { rpm: NumberFormat; duty: NumberFormat };
  modeBit: ModeBit;
  /** It was found commanded in rpm. */
  inRpm: boolean;
}

const maxTargetRpm = 32_767;

/** Provides one fan's mode, duty and target settings, and the `Fan` methods that the safety rules call. */
export class PmbusFan implements Fan {
  readonly name: string;
  readonly label: string;
  readonly settings: { mode: string; duty: string; target: string };
  keepAlive?: () => Promise<void>;
  readonly #access: FanRegisterAccess;
  readonly #page: number;
  /** The last duty and target words that were commanded, which are used again when their mode is selected. */
  readonly #last: { duty?: number; target?: number } = {};
  #controls: PmbusControl[] = [];
  #written: RawFanState | undefined;
  /** On a chip with no special word for full speed, only this tells the mode `full` from a duty of 100 %. */
  #isFullRequested = false;

  constructor(
    private readonly model: ChipModel,
    private readonly fan: CommandableFan,
    private readonly quirks: FanCommandQuirks,
  ) {
    const { sensor, registers, modeBit } = fan;
    this.name = sensor.channel.name;
    this.label = sensor.channel.label;
    const pwm = this.name.replace('fan', 'pwm');
    this.settings = { mode: `${pwm}_enable`, duty: pwm, target: `${this.name}_target` };
    this.#page = sensor.page;
    this.#access = new FanRegisterAccess(model.bus, sensor.page, registers, modeBit);
    if (quirks.watchdog) this.keepAlive = () => this.#feedWatchdog();
  }

  addToModel(): void {
    const { model } = this;
    this.#updateControls();
    model.fans.push(this);
    if (!this.#controls.some(({ setting }) => model.wantsSetting(setting))) return;
    model.addRead(this.#page, 'slow', this.#access.read, this.#publish);
  }

  async read(): Promise<FanState> {
    // This state is saved and written back at exit, so a single damaged reply must not be accepted.
    const raw = await this.#readConfirmed();
    if (raw.command === 0xffff && !this.quirks.automatic) throw new Error(`the state of ${this.name} cannot be read`);
    return this.#stateOf(raw);
  }

  async restore({ raw: { rpm, command } }: FanState): Promise<void> {
    if (rpm === undefined || command === undefined) throw new Error('the saved state is not that of a PMBus fan');
    await this.#apply({ rpm, command });
  }

  /** Automatic mode is safe only if the fan was found in it: otherwise its table may have no sensor to follow. */
  async isSafeAsFound(found: FanState): Promise<boolean> {
    return found.mode === 'auto' && !(await this.#isTableEmpty());
  }

  async release(found: FanState): Promise<void> {
    if (await this.isSafeAsFound(found)) await this.restore(found);
    else await this.runAtFullSpeed();
  }

  /** The fixed-speed modes that the fan supports. */
  get #modes(): ('manual' | 'rpm')[] {
    const { modeBit } = this.#access;
    return modeBit === 'absent' || modeBit === 'fixed' ? [this.fan.inRpm ? 'rpm' : 'manual'] : ['manual', 'rpm'];
  }

  get #maxTarget(): number {
    return Math.min(maxTargetRpm, Math.floor(this.fan.formats.rpm.max));
  }

  /** Puts the controls for the supported modes into the model, replacing this fan's earlier ones. */
  #updateControls(): void {
    const { model, settings } = this;
    const { channel } = this.fan.sensor;
    const choices = ['full', ...this.#modes, ...(this.quirks.automatic ? ['auto'] : [])];
    const controlFor = (name: string, label: string, control: Setting['control']): PmbusControl => ({
      setting: { name, label: `${channel.label} ${label}`, control, of: keyOf(channel) },
      page: this.#page,
      check: (value) => this.#check(value),
      write: (value, found) => this.#write(name, value, found),
    });
    const range = { type: 'number', min: 0, step: 1 } as const;
    const speeds = {
      manual: controlFor(settings.duty, 'duty', { ...range, max: 100, unit: '%' }),
      rpm: controlFor(settings.target, 'target', { ...range, max: this.#maxTarget, unit: 'rpm', whole: true }),
    };
    const modeControl = controlFor(settings.mode, 'mode', { type: 'choice', choices });
    const controls = [modeControl, ...this.#modes.map((mode) => speeds[mode])];
    const at = model.controls.findIndex((control) => control === this.#controls[0]);
    model.controls.splice(at < 0 ? model.controls.length : at, this.#controls.length, ...controls);
    this.#controls = controls;
    model.outdated = true;
  }

  #readConfirmed(): Promise<RawFanState> {
    return this.model.bus.read(this.#page, () => readUntilAgreed(this.#access.read));
  }

  async #isTableEmpty(): Promise<boolean> {
    const { bus } = this.model;
    const { automatic } = this.quirks;
    return automatic !== undefined && (await orNull(bus.read(this.#page, () => automatic.isTableEmpty(bus)))) === true;
  }

  #stateOf(raw: RawFanState): FanState {
    const { automatic, full } = this.quirks;
    const { formats } = this.fan;
    const state = { duty: null, target: null, raw };
    if (automatic && raw.command >= automatic.from) return { ...state, mode: 'auto' };
    const value = raw.command === 0xffff ? null : (raw.rpm ? formats.rpm : formats.duty).decode(raw.command);
    const isRequestedFull = this.#isFullRequested && this.#written !== undefined && isSameState(raw, this.#written);
    if (raw.rpm) return { ...state, mode: isRequestedFull ? 'full' : 'rpm', target: value };
    const isFull = value !== null && (full === undefined ? isRequestedFull : value > 100);
    return isFull ? { ...state, mode: 'full', duty: 100 } : { ...state, mode: 'manual', duty: value };
  }

  readonly #publish = (raw: RawFanState | null): void => {
    const state = raw && this.#stateOf(raw);
    for (const part of ['mode', 'duty', 'target'] as const) {
      this.model.values.set(`setting/${this.settings[part]}`, state?.[part] ?? null);
    }
  };

  /** Server supplies read the mantissa as the percentage and ignore the exponent. An exponent of 0 suits every chip. */
  #dutyWord(percent: number): number {
    const { duty } = this.fan.formats;
    return hasExponent(duty) ? Math.round(percent) : encodeOrRefuse(duty, percent);
  }

  async #check(value: SettingValue): Promise<void> {
    if (value !== 'auto' || !(await this.#isTableEmpty())) return;
    throw new Refusal(`the chip's temperature table for ${this.name} is empty, so "auto" would stop the fan`);
  }

  async #write(name: string, value: SettingValue, found: FanState | undefined): Promise<Value> {
    if (name === this.settings.mode) return this.#setMode(value as FanMode, found);
    const rpm = Number(name === this.settings.target);
    const before = await this.#readConfirmed();
    const like = before.rpm ? before.command : undefined;
    const command = rpm ? encodeOrRefuse(this.fan.formats.rpm, Number(value), like) : this.#dutyWord(Number(value));
    const state = await this.#apply({ rpm, command }, before.rpm === rpm ? before : undefined);
    this.#last[rpm ? 'target' : 'duty'] = command;
    return rpm ? state.target : state.duty;
  }

  async #setMode(mode: FanMode, found: FanState | undefined): Promise<FanMode> {
    const { automatic } = this.quirks;
    if (mode === 'full') await this.runAtFullSpeed();
    else if (mode !== 'auto') await this.#apply(await this.#stateForMode(mode));
    else if (found?.mode === 'auto') await this.restore(found);
    // The mode bit says whether the table's speeds are duties or rpm, so it is set as it was found.
    else if (automatic) await this.#apply({ rpm: found?.raw.rpm ?? 0, command: automatic.word });
    else throw new Refusal('the chip has no automatic mode');
    return mode;
  }

  /** Commands full duty, or the highest rpm target if the chip has, or turns out to have, no duty mode. */
  async runAtFullSpeed(): Promise<void> {
    const hasDuty = (): boolean => this.#modes.includes('manual');
    try {
      if (hasDuty()) await this.#apply({ rpm: 0, command: this.quirks.full ?? this.#dutyWord(100) });
    } catch (error) {
      if (hasDuty()) throw error;
    }
    if (!hasDuty()) await this.#apply({ rpm: 1, command: encodeOrRefuse(this.fan.formats.rpm, this.#maxTarget) });
    this.#isFullRequested = true;
    this.#publish(this.#written ?? null);
  }

  /** A fan keeps its command if it is in `mode` already. Else it gets the last one, or 100 % or its present speed. */
  async #stateForMode(mode: 'manual' | 'rpm'): Promise<RawFanState> {
    const { model } = this;
    const { sensor, formats } = this.fan;
    const rpm = Number(mode === 'rpm');
    const present = await this.read();
    // Some supplies ignore the exponent, so a duty word that has one is encoded again with an exponent of 0.
    const isPlain = rpm || present.duty === null || present.raw.command === this.#dutyWord(present.duty);
    const kept = isPlain ? present.raw.command : this.#dutyWord(Math.min(Math.max(present.duty ?? 100, 0), 100));
    const command = present.mode === mode ? kept : this.#last[rpm ? 'target' : 'duty'];
    if (command !== undefined) return { rpm, command };
    if (!rpm) return { rpm, command: this.#dutyWord(100) };
    const speed = await model.bus.read(sensor.page, () => readSensor(model, sensor));
    if (speed === null) throw new Refusal(`${this.name} gives no speed, so it cannot be held at one`);
    return { rpm, command: encodeOrRefuse(formats.rpm, speed) };
  }

  /** Writes mode and command. An unconfirmed command is undone only if `earlier` is given, which safety writes omit. */
  async #apply(raw: RawFanState, earlier?: RawFanState): Promise<FanState> {
    const { bus } = this.model;
    this.model.markDue(this.#page);
    const before = earlier ?? (await bus.read(this.#page, this.#access.read));
    if (before.rpm !== raw.rpm) await this.#changeMode(before, raw);
    this.#written = undefined;
    this.#isFullRequested = false;
    this.#publish(null);
    const command = await (earlier ? writeOrUndo : writeWord)(bus, this.#commandWrite(raw, before.command));
    // A chip that restarted in between is back in its default mode, where the word means something else.
    const after = await this.#readConfirmed();
    if (!isSameState(after, { rpm: raw.rpm, command })) throw new Error('the chip did not keep the mode and the speed');
    this.#publish((this.#written = after));
    return this.#stateOf(after);
  }

  #commandWrite({ rpm, command: sent }: RawFanState, before: number): WordWrite {
    const { registers, formats } = this.fan;
    return { page: this.#page, code: registers.command, format: rpm ? formats.rpm : formats.duty, before, sent };
  }

  async #changeMode(before: RawFanState, next: RawFanState): Promise<void> {
    const { full } = this.quirks;
    const fast = full === undefined ? (next.rpm ? next.command : undefined) : before.command < full ? full : undefined;
    const { bus } = this.model;
    const undoFast = (sent: number) => writeWord(bus, this.#commandWrite(before, sent));
    try {
      await bus.writeOnPage(this.#page, () => this.#access.changeMode(fast, undoFast));
    } catch (error) {
      if (error instanceof Refusal) this.#updateControls();
      throw error;
    }
  }

  async #feedWatchdog(): Promise<void> {
    const written = this.#written;
    if (!written) return;
    await this.model.bus.writeOnPage(this.#page, async () => {
      if (!isSameState(written, await this.#access.read())) {
        this.model.markDue(this.#page);
        throw new Error('the chip restarted or was commanded by someone else');
      }
      await this.#access.writeCommand(written.command);
    });
  }
}
