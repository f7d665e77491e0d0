import { isDeepStrictEqual } from 'node:util';
import { keyOf, type Channel, type Limits, type Value } from '../../model/channel.js';
import type { Description } from '../../model/description.js';
import { Refusal, type Setting, type SettingValue } from '../../model/setting.js';
import type { HidLink } from '../../transport/hid/link.js';
import { messageOf } from '../../util/errors.js';
import type { Fan, Readings, Session, SessionContext } from '../driver.js';
import { TimeoutCounter } from '../usb-replies.js';
import type { StartSession, UsbProduct } from '../usb.js';
import { CorsairClient } from './client.js';
import { RailReader, type RegisterValues } from './rails.js';
import { corsairFan, CorsairWriter, decodeSetting } from './settings.js';
import { corsairSensors, corsairSettings, railMode, rails, type CorsairSensor, type Rail } from './table.js';

class CorsairSession implements Session {
  description: Description;
  readonly fans: readonly Fan[];
  readonly #client: CorsairClient;
  readonly #timeouts: TimeoutCounter;
  readonly #railReader: RailReader;
  readonly #writer: CorsairWriter;
  readonly #sensors: readonly CorsairSensor[];
  readonly #settings: typeof corsairSettings;
  readonly #limits = new Map<CorsairSensor, Limits>();
  /** The sensors whose limits must be read: at the start, until that succeeds, and when the rail mode changes. */
  readonly #limitsDue = new Set<CorsairSensor>();
  #railMode: Value = null;

  constructor(
    private readonly link: HidLink,
    context: SessionContext,
    product: UsbProduct,
  ) {
    this.#client = new CorsairClient(link);
    this.#timeouts = new TimeoutCounter(context.stopping);
    this.#railReader = new RailReader(this.#client, this.#timeouts, context);
    this.#writer = new CorsairWriter(this.#client);
    this.fans = [corsairFan(this.#client, this.#writer)];
    this.#sensors = corsairSensors.filter((sensor) => context.wants(sensor));
    this.#settings = corsairSettings.filter((setting) => context.wants({ ...setting, kind: 'setting' }));
    this.#markLimitsDue();
    const channels = this.#channels();
    this.description = {
      name: product.model,
      manufacturer: 'Corsair',
      channels,
      settings: corsairSettings,
      standalone: true,
    };
  }

  async start(): Promise<this> {
    const reply = await this.#client.handshake().catch((error) => {
      throw new Error(`the handshake failed (${messageOf(error)}); replug the supply, or raise "timeout"`);
    });
    // Newer supplies say "CORSAIR HX1000i PSU".
    const model = reply.replace(/^CORSAIR|PSU$/gi, '').trim();
    if (model) this.description = { ...this.description, name: `Corsair ${model}`, model };
    return this;
  }

  async poll(): Promise<Readings> {
    const readings = new Map<string, Value>();
    for (const setting of this.#settings) {
      const code = await this.#timeouts.tolerate(() => this.#client.read(setting.register));
      const value = decodeSetting(setting, code);
      readings.set(`setting/${setting.name}`, value);
      if (setting !== railMode || value === null || value === this.#railMode) continue;
      this.#railMode = value;
      this.#markLimitsDue();
    }
    for (const rail of [...rails, undefined]) {
      const group = this.#sensors.filter((sensor) => sensor.rail === rail);
      if (group.length === 0) continue;
      const values = await this.#readGroup(rail, group);
      for (const sensor of group) {
        readings.set(keyOf(sensor), values.get(sensor.register) ?? null);
        this.#updateLimits(sensor, values);
      }
    }
    return readings;
  }

  async write({ name }: Setting, value: SettingValue): Promise<Value> {
    const setting = corsairSettings.find((known) => known.name === name);
    if (!setting) throw new Refusal(`the supply has no setting ${name}`);
    await this.#writer.write(setting, value);
    return value;
  }

  close(): Promise<void> {
    return this.link.close();
  }

  async #readGroup(rail: Rail | undefined, group: readonly CorsairSensor[]): Promise<RegisterValues> {
    const readings = group.map((sensor) => sensor.register);
    const due = group.filter((sensor) => this.#limitsDue.has(sensor));
    const limits = new Set(due.flatMap((sensor) => Object.values(sensor.limitRegisters ?? {})));
    if (rail) return this.#railReader.read(rail, [...readings, ...limits]);

    const values: RegisterValues = new Map();
    for (const register of readings)
      values.set(register, await this.#timeouts.tolerate(() => this.#client.read(register)));
    for (const register of limits) {
      await this.#timeouts.tolerate(async () => values.set(register, await this.#client.readConfirmed(register)));
    }
    return values;
  }

  #markLimitsDue(): void {
    for (const sensor of this.#sensors) if (sensor.limitRegisters) this.#limitsDue.add(sensor);
  }

  #updateLimits(sensor: CorsairSensor, values: RegisterValues): void {
    const registers = Object.entries(sensor.limitRegisters ?? {});
    if (!this.#limitsDue.has(sensor) || !registers.every(([, register]) => values.has(register))) return;
    this.#limitsDue.delete(sensor);
    const entries = registers.map(([name, register]) => [name, values.get(register) ?? 0] as const);
    // Zero means that there is no limit. Taken as a temperature limit, it would forbid fan control permanently.
    const limits: Limits = Object.fromEntries(entries.filter(([, value]) => value > 0));
    if (isDeepStrictEqual(limits, this.#limits.get(sensor) ?? {})) return;
    this.#limits.set(sensor, limits);
    this.description = { ...this.description, channels: this.#channels() };
  }

  #channels(): Channel[] {
    return corsairSensors.map((sensor) => ({ ...sensor, limits: this.#limits.get(sensor) }));
  }
}

export const startCorsairSession: StartSession = (...args) => new CorsairSession(...args).start();
