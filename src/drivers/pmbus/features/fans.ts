import { hasExponent } from '../../../codecs/linear11.js';
import type { NumberFormat } from '../../../codecs/number-format.js';
import { keyOf, type Value } from '../../../model/channel.js';
import { Refusal, type Control as Input, type SettingValue } from '../../../model/setting.js';
import { orNull } from '../../../transport/i2c/link.js';
import type { Fan, FanMode, FanState } from '../../driver.js';
import { anyProtection, type Control, type Model, type Sensor } from '../device/model.js';
import type { FanRegisters } from '../standard/quantities.js';
import type { Bus } from '../wire/bus.js';
import { readUntilAgreed } from '../wire/careful-reads.js';
import { FanWires, same, type ModeBit, type Raw } from './fan-registers.js';
import { readSensor } from './readings.js';
import { encodeOrRefuse, writeOrUndo, writeWord } from './word-writes.js';

/** What a chip's FAN_COMMAND means beyond the standard's percent and rpm. */
export interface FanDialect {
  /** The word for full speed, if there is a band above 100 %. */
  full?: number;
  automatic?: {
    /** The word that hands the fan to the chip's own control, and the lowest word that does. */
    word: number;
    from: number;
    /** Whether the selected page's temperature table was never filled in. */
    tableIsEmpty: (bus: Bus) => Promise<boolean>;
  };
  /** The chip goes to full speed unless the command is written again and again. */
  watchdog?: boolean;
}

/** A fan that can be commanded, as detection found it. */
export interface CommandableFan {
  sensor: Sensor;
  registers: FanRegisters;
  formats: { rpm: NumberFormat; duty: NumberFormat };
  modeBit: ModeBit;
  /** It was found commanded in rpm. */
  inRpm: boolean;
}

const highestTarget = 32_767;

/** One fan's mode, duty and target, and the hooks of fan safety. */
export class FanControl implements Fan {
  readonly name: string;
  readonly label: string;
  readonly settings: { mode: string; duty: string; target: string };
  keepAlive?: () => Promise<void>;
  readonly #wires: FanWires;
  readonly #page: number;
  /** The last duty and target that were commanded, to return to with their mode. */
  readonly #last: { duty?: number; target?: number } = {};
  #controls: Control[] = [];
  #written: Raw | undefined;
  /** Without a word of its own, full speed is a command that was asked for as such. */
  #askedForFull = false;

  constructor(
    private readonly model: Model,
    private readonly fan: CommandableFan,
    private readonly dialect: FanDialect,
  ) {
    const { sensor, registers, modeBit } = fan;
    this.name = sensor.channel.name;
    this.label = sensor.channel.label;
    const pwm = this.name.replace('fan', 'pwm');
    this.settings = { mode: `${pwm}_enable`, duty: pwm, target: `${this.name}_target` };
    this.#page = sensor.page;
    this.#wires = new FanWires(model.bus, sensor.page, registers, modeBit);
    if (dialect.watchdog) this.keepAlive = () => this.#refresh();
  }

  install(): void {
    const { model } = this;
    this.#offer();
    model.fans.push(this);
    if (!this.#controls.some(({ setting }) => model.wantsSetting(setting))) return;
    model.source(this.#page, 'rare', this.#wires.read, this.#take);
  }

  async read(): Promise<FanState> {
    // It is saved, and written back at exit, so one damaged reply must not be believed.
    const raw = await this.#readSurely();
    if (raw.command === 0xffff && !this.dialect.automatic) throw new Error(`the state of ${this.name} cannot be read`);
    return this.#stateOf(raw);
  }

  async restore({ raw: { rpm, command } }: FanState): Promise<void> {
    if (rpm === undefined || command === undefined) throw new Error('the saved state is not that of a PMBus fan');
    await this.#apply({ rpm, command });
  }

  /** A chip that was not found under its own control may have no sensor for its table to follow. */
  async isSafeAsFound(found: FanState): Promise<boolean> {
    return found.mode === 'auto' && !(await this.#tableIsEmpty());
  }

  async release(found: FanState): Promise<void> {
    if (await this.isSafeAsFound(found)) await this.restore(found);
    else await this.#goFull();
  }

  /** The modes with a speed that the fan can be in. */
  get #modes(): ('manual' | 'rpm')[] {
    const { modeBit } = this.#wires;
    return modeBit === 'absent' || modeBit === 'fixed' ? [this.fan.inRpm ? 'rpm' : 'manual'] : ['manual', 'rpm'];
  }

  get #highestTarget(): number {
    return Math.min(highestTarget, Math.floor(this.fan.formats.rpm.max));
  }

  /** Lays out the controls that can work, in place of any earlier ones. */
  #offer(): void {
    const { model, settings } = this;
    const { channel } = this.fan.sensor;
    const choices = ['full', ...this.#modes, ...(this.dialect.automatic ? ['auto'] : [])];
    const speeds: Record<'manual' | 'rpm', [string, string, Input]> = {
      manual: [settings.duty, 'duty', { type: 'number', min: 0, max: 100, step: 1, unit: '%' }],
      rpm: [
        settings.target,
        'target',
        { type: 'number', min: 0, max: this.#highestTarget, step: 1, unit: 'rpm', whole: true },
      ],
    };
    const mode: [string, string, Input] = [settings.mode, 'mode', { type: 'choice', choices }];
    const controls = [mode, ...this.#modes.map((own) => speeds[own])].map(([name, label, control]): Control => ({
      setting: { name, label: `${channel.label} ${label}`, control, of: keyOf(channel) },
      page: this.#page,
      lockedBy: anyProtection,
      check: (value) => this.#check(value),
      write: (value, found) => this.#write(name, value, found),
    }));
    const at = model.controls.findIndex((control) => control === this.#controls[0]);
    model.controls.splice(at < 0 ? model.controls.length : at, this.#controls.length, ...controls);
    this.#controls = controls;
    model.outdated = true;
  }

  #readSurely(): Promise<Raw> {
    return this.model.bus.read(this.#page, () => readUntilAgreed(this.#wires.read));
  }

  async #tableIsEmpty(): Promise<boolean> {
    const { bus } = this.model;
    const { automatic } = this.dialect;
    return automatic !== undefined && (await orNull(bus.read(this.#page, () => automatic.tableIsEmpty(bus)))) === true;
  }

  #stateOf(raw: Raw): FanState {
    const { automatic, full } = this.dialect;
    const { formats } = this.fan;
    const state = { duty: null, target: null, raw };
    if (automatic && raw.command >= automatic.from) return { ...state, mode: 'auto' };
    const value = raw.command === 0xffff ? null : (raw.rpm ? formats.rpm : formats.duty).decode(raw.command);
    const isAsAsked = this.#askedForFull && this.#written !== undefined && same(raw, this.#written);
    if (raw.rpm) return { ...state, mode: isAsAsked ? 'full' : 'rpm', target: value };
    const isFull = value !== null && (full === undefined ? isAsAsked : value > 100);
    return isFull ? { ...state, mode: 'full', duty: 100 } : { ...state, mode: 'manual', duty: value };
  }

  readonly #take = (raw: Raw | null): void => {
    const state = raw && this.#stateOf(raw);
    for (const part of ['mode', 'duty', 'target'] as const) {
      this.model.values.set(`setting/${this.settings[part]}`, state?.[part] ?? null);
    }
  };

  /** Server supplies take the mantissa for the percentage, whatever the exponent. An exponent of 0 suits every chip. */
  #dutyWord(percent: number): number {
    const { duty } = this.fan.formats;
    return hasExponent(duty) ? Math.round(percent) : encodeOrRefuse(duty, percent);
  }

  async #check(value: SettingValue): Promise<void> {
    if (value !== 'auto' || !(await this.#tableIsEmpty())) return;
    throw new Refusal(`the chip's temperature table for ${this.name} is empty, so "auto" would stop the fan`);
  }

  async #write(name: string, value: SettingValue, found: FanState | undefined): Promise<Value> {
    if (name === this.settings.mode) return this.#setMode(value as FanMode, found);
    const rpm = Number(name === this.settings.target);
    const before = await this.#readSurely();
    const like = before.rpm ? before.command : undefined;
    const command = rpm ? encodeOrRefuse(this.fan.formats.rpm, Number(value), like) : this.#dutyWord(Number(value));
    const state = await this.#apply({ rpm, command }, before.rpm === rpm ? before : undefined);
    this.#last[rpm ? 'target' : 'duty'] = command;
    return rpm ? state.target : state.duty;
  }

  async #setMode(mode: FanMode, found: FanState | undefined): Promise<FanMode> {
    const { automatic } = this.dialect;
    if (mode === 'full') await this.#goFull();
    else if (mode !== 'auto') await this.#apply(await this.#entering(mode));
    else if (found?.mode === 'auto') await this.restore(found);
    // The table's speeds are duties or rpm, as the bit says that the fan was configured with.
    else if (automatic) await this.#apply({ rpm: found?.raw.rpm ?? 0, command: automatic.word });
    else throw new Refusal('the chip has no automatic mode');
    return mode;
  }

  /** Full duty, or the highest target where the chip takes no duty. */
  async #goFull(): Promise<void> {
    const hasDuty = (): boolean => this.#modes.includes('manual');
    try {
      if (hasDuty()) await this.#apply({ rpm: 0, command: this.dialect.full ?? this.#dutyWord(100) });
    } catch (error) {
      if (hasDuty()) throw error;
    }
    if (!hasDuty()) await this.#apply({ rpm: 1, command: encodeOrRefuse(this.fan.formats.rpm, this.#highestTarget) });
    this.#askedForFull = true;
    this.#take(this.#written ?? null);
  }

  /** A fan stays as it is in its own mode. Otherwise it takes the last command, else 100 % or its present speed. */
  async #entering(mode: 'manual' | 'rpm'): Promise<Raw> {
    const { model } = this;
    const { sensor, formats } = this.fan;
    const rpm = Number(mode === 'rpm');
    const present = await this.read();
    // A supply that ignores exponents is not at the duty that a word with one stands for.
    const isPlain = rpm || present.duty === null || present.raw.command === this.#dutyWord(present.duty);
    const kept = isPlain ? present.raw.command : this.#dutyWord(Math.min(Math.max(present.duty ?? 100, 0), 100));
    const command = present.mode === mode ? kept : this.#last[rpm ? 'target' : 'duty'];
    if (command !== undefined) return { rpm, command };
    if (!rpm) return { rpm, command: this.#dutyWord(100) };
    const speed = await model.bus.read(sensor.page, () => readSensor(model, sensor));
    if (speed === null) throw new Refusal(`${this.name} gives no speed, so it cannot be held at one`);
    return { rpm, command: encodeOrRefuse(formats.rpm, speed) };
  }

  /** Only a commanded speed has an `earlier` state to go back to. A write for safety is never undone. */
  async #apply(raw: Raw, earlier?: Raw): Promise<FanState> {
    const { bus } = this.model;
    const { registers, formats } = this.fan;
    const page = this.#page;
    this.model.refresh(page);
    const before = earlier ?? (await bus.read(page, this.#wires.read));
    if (before.rpm !== raw.rpm) await this.#changeMode(before, raw);
    this.#written = undefined;
    this.#askedForFull = false;
    this.#take(null);
    const format = raw.rpm ? formats.rpm : formats.duty;
    const write = { page, code: registers.command, format, before: before.command, sent: raw.command };
    const command = await (earlier ? writeOrUndo : writeWord)(bus, write);
    // A chip that restarted in between is in its own mode again, and the word means something else there.
    const after = await this.#readSurely();
    if (!same(after, { rpm: raw.rpm, command })) throw new Error('the chip did not keep the mode and the speed');
    this.#take((this.#written = after));
    return this.#stateOf(after);
  }

  async #changeMode(before: Raw, next: Raw): Promise<void> {
    const { full } = this.dialect;
    const fast = full === undefined ? (next.rpm ? next.command : undefined) : before.command < full ? full : undefined;
    const { bus } = this.model;
    const { registers, formats } = this.fan;
    const where = { page: this.#page, code: registers.command, format: before.rpm ? formats.rpm : formats.duty };
    const takeBack = (sent: number) => writeWord(bus, { ...where, before: sent, sent: before.command });
    try {
      await bus.change(this.#page, () => this.#wires.changeMode(fast, takeBack));
    } catch (error) {
      if (error instanceof Refusal) this.#offer();
      throw error;
    }
  }

  async #refresh(): Promise<void> {
    const written = this.#written;
    if (!written) return;
    await this.model.bus.change(this.#page, async () => {
      if (!same(written, await this.#wires.read())) {
        this.model.refresh(this.#page);
        throw new Error('the chip restarted or was commanded by someone else');
      }
      await this.#wires.writeCommand(written.command);
    });
  }
}
