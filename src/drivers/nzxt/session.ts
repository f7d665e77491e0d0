import { decodeLinear11 } from '../../codecs/linear11.js';
import { keyOf } from '../../model/channel.js';
import type { Description } from '../../model/description.js';
import type { HidLink } from '../../transport/hid/link.js';
import { hexBytes } from '../../util/text.js';
import { sleep } from '../../util/time.js';
import type { SessionContext, Readings, Session } from '../driver.js';
import { askUntilSure, outputPower, Patience, type StartSession, type UsbProduct } from '../usb.js';
import { decodeFirmware, decodeReply, encodeRequest, voltsPerCount, type Query } from './codec.js';
import { firmware, sensors, type Sensor } from './table.js';

/** The supply needs 2.5 ms between requests, and a timer may fire a millisecond early. */
const paceMs = 4;
const attemptsWhileBusy = 3;
/** A reply to another question passes the 8-bit PEC once in 256 times, so one answer is not enough. */
const impostors = 1;

/** The supply reports no total, so these are added up. */
const railPowers = sensors.filter(({ kind }) => kind === 'power');

/** Gives undefined for data that cannot be the answer. */
type Decode<T = number | undefined> = (data: number) => T;

class NzxtSession implements Session {
  description: Description;
  readonly #patience: Patience;
  readonly #wanted: readonly Sensor[];
  readonly #constants = new Map<Query, number>();

  constructor(
    private readonly link: HidLink,
    private readonly context: SessionContext,
    { model: name }: UsbProduct,
  ) {
    const model = name.replace('NZXT ', '');
    this.description = { name, manufacturer: 'NZXT', model, channels: [...sensors, outputPower], settings: [] };
    this.#patience = new Patience(context.stopping);
    const feedsTotal = (sensor: Sensor): boolean => railPowers.includes(sensor) && context.wants(outputPower);
    this.#wanted = sensors.filter((sensor) => context.wants(sensor) || feedsTotal(sensor));
  }

  async poll(): Promise<Readings> {
    const word = await this.#readOnce(firmware);
    const version = word === null ? undefined : decodeFirmware(word);
    if (version !== this.description.firmware) this.description = { ...this.description, firmware: version };

    const readings = new Map<string, number | null>();
    for (const sensor of this.#wanted) readings.set(keyOf(sensor), await this.#measure(sensor));
    const watts = railPowers.map((sensor) => readings.get(keyOf(sensor)) ?? null);
    const complete = watts.every((rail) => rail !== null);
    return readings.set(keyOf(outputPower), complete ? watts.reduce((sum, rail) => sum + rail) : null);
  }

  close(): Promise<void> {
    return this.link.close();
  }

  async #measure(sensor: Sensor): Promise<number | null> {
    const decode = sensor.mode ? await this.#voltageDecoder(sensor, sensor.mode) : decodeLinear11;
    if (!decode) return null;
    const { min = -Infinity, max = Infinity } = sensor.possible ?? {};
    return this.#read(sensor.query, (word) => {
      const value = decode(word);
      return value >= min && value <= max ? value : undefined;
    });
  }

  async #voltageDecoder(sensor: Sensor, modeQuery: Query): Promise<Decode<number> | undefined> {
    const mode = await this.#readOnce(modeQuery);
    if (mode === null) return undefined;
    const scale = voltsPerCount(mode);
    if (scale !== null) return (word) => word * scale;
    this.context.warn(`${keyOf(sensor)} is None: its format (VOUT_MODE ${hexBytes([mode])}) is unknown; exclude it`);
    return undefined;
  }

  /** For what never changes. */
  async #readOnce(query: Query): Promise<number | null> {
    const value = this.#constants.get(query) ?? (await this.#read(query, (data) => data));
    if (value !== null) this.#constants.set(query, value);
    return value;
  }

  #read(query: Query, decode: Decode): Promise<number | null> {
    return askUntilSure(() => this.#ask(query, decode), impostors);
  }

  async #ask(query: Query, decode: Decode): Promise<number | null> {
    const answer = (report: Buffer): number | 'busy' | undefined => {
      const data = decodeReply(query, report);
      return typeof data === 'number' ? decode(data) : data;
    };
    for (let attempt = 0; attempt < attemptsWhileBusy; attempt++) {
      await sleep(paceMs);
      const reply = await this.#patience.try(() => this.link.exchange(encodeRequest(query), answer));
      if (reply !== 'busy') return reply;
    }
    this.context.warn('a reading is None whenever the supply stays busy; stop other programs that read it');
    return null;
  }
}

export const start: StartSession = (link, context, product) => Promise.resolve(new NzxtSession(link, context, product));
