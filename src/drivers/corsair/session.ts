import { isDeepStrictEqual } from 'node:util';
import { keyOf, type Channel, type Limits, type Value } from '../../model/channel.js';
import type { Description } from '../../model/description.js';
import { Refusal, type Setting, type SettingValue } from '../../model/setting.js';
import type { HidLink } from '../../transport/hid/link.js';
import { messageOf } from '../../util/errors.js';
import type { SessionContext, Fan, Readings, Session } from '../driver.js';
import { Patience, type StartSession, type UsbProduct } from '../usb.js';
import { RailReader, type RegisterValues } from './rails.js';
import { corsairFan, decodeSetting, SettingWriter } from './settings.js';
import { Supply } from './supply.js';
import { railMode, rails, sensors, settings, type Rail, type Sensor } from './table.js';

class CorsairSession implements Session {
  description: Description;
  readonly fans: readonly Fan[];
  readonly #supply: Supply;
  readonly #patience: Patience;
  readonly #railReader: RailReader;
  readonly #writer: SettingWriter;
  readonly #sensors: readonly Sensor[];
  readonly #settings: typeof settings;
  readonly #limits = new Map<Sensor, Limits>();
  /** Limits are asked for until they are known, and again when the rail mode changes. */
  readonly #limitsDue = new Set<Sensor>();
  #railMode: Value = null;

  constructor(
    private readonly link: HidLink,
    context: SessionContext,
    product: UsbProduct,
  ) {
    this.#supply = new Supply(link);
    this.#patience = new Patience(context.stopping);
    this.#railReader = new RailReader(this.#supply, this.#patience, context);
    this.#writer = new SettingWriter(this.#supply, context.stopping);
    this.fans = [corsairFan(this.#supply, this.#writer)];
    this.#sensors = sensors.filter((sensor) => context.wants(sensor));
    this.#settings = settings.filter((setting) => context.wants({ ...setting, kind: 'setting' }));
    this.#askForLimits();
    this.description = { name: product.model, manufacturer: 'Corsair', channels: this.#channels(), settings };
  }

  async greet(): Promise<this> {
    const greeting = await this.#supply.shakeHands().catch((error) => {
      throw new Error(`the handshake failed (${messageOf(error)}); replug the supply, or raise "timeout"`);
    });
    // Newer supplies say "CORSAIR HX1000i PSU".
    const model = greeting.replace(/^CORSAIR|PSU$/gi, '').trim();
    if (model) this.description = { ...this.description, name: `Corsair ${model}`, model };
    return this;
  }

  async poll(): Promise<Readings> {
    const readings = new Map<string, Value>();
    for (const setting of this.#settings) {
      const code = await this.#patience.try(() => this.#supply.read(setting.register));
      const value = decodeSetting(setting, code);
      readings.set(`setting/${setting.name}`, value);
      if (setting !== railMode || value === null || value === this.#railMode) continue;
      this.#railMode = value;
      this.#askForLimits();
    }
    for (const rail of [...rails, undefined]) {
      const group = this.#sensors.filter((sensor) => sensor.rail === rail);
      if (group.length === 0) continue;
      const values = await this.#readGroup(rail, group);
      for (const sensor of group) {
        readings.set(keyOf(sensor), values.get(sensor.register) ?? null);
        this.#takeLimits(sensor, values);
      }
    }
    return readings;
  }

  async write({ name }: Setting, value: SettingValue): Promise<Value> {
    const setting = settings.find((known) => known.name === name);
    if (!setting) throw new Refusal(`the supply has no setting ${name}`);
    await this.#writer.write(setting, value);
    return value;
  }

  close(): Promise<void> {
    return this.link.close();
  }

  async #readGroup(rail: Rail | undefined, group: readonly Sensor[]): Promise<RegisterValues> {
    const readings = group.map((sensor) => sensor.register);
    const due = group.filter((sensor) => this.#limitsDue.has(sensor));
    const limits = new Set(due.flatMap((sensor) => sensor.limitRegisters ?? []).map(([, register]) => register));
    if (rail) return this.#railReader.read(rail, [...readings, ...limits]);

    const values: RegisterValues = new Map();
    for (const register of readings) values.set(register, await this.#patience.try(() => this.#supply.read(register)));
    for (const register of limits) {
      await this.#patience.try(async () => values.set(register, await this.#supply.readSurely(register)));
    }
    return values;
  }

  #askForLimits(): void {
    for (const sensor of this.#sensors) if (sensor.limitRegisters) this.#limitsDue.add(sensor);
  }

  #takeLimits(sensor: Sensor, values: RegisterValues): void {
    if (!this.#limitsDue.has(sensor) || !sensor.limitRegisters?.every(([, register]) => values.has(register))) return;
    this.#limitsDue.delete(sensor);
    const limits: Limits = {};
    for (const [name, register] of sensor.limitRegisters) {
      const value = values.get(register) ?? 0;
      // Zero is no limit: as a temperature's, it would forbid fan control for good.
      if (value > 0) limits[name] = value;
    }
    if (isDeepStrictEqual(limits, this.#limits.get(sensor) ?? {})) return;
    this.#limits.set(sensor, limits);
    this.description = { ...this.description, channels: this.#channels() };
  }

  #channels(): Channel[] {
    return sensors.map((sensor) => ({ ...sensor, limits: this.#limits.get(sensor) }));
  }
}

export const start: StartSession = (link, context, product) => new CorsairSession(link, context, product).greet();
