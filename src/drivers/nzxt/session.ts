import { decodeLinear11 } from '../../codecs/linear11.js';
import { keyOf } from '../../model/channel.js';
import type { Description } from '../../model/description.js';
import type { HidLink } from '../../transport/hid/link.js';
import { hexBytes } from '../../util/text.js';
import { sleep } from '../../util/time.js';
import type { Readings, Session, SessionContext } from '../driver.js';
import { readUntilConsensus, TimeoutCounter } from '../usb-replies.js';
import { outputPower, type StartSession, type UsbProduct } from '../usb.js';
import { decodeFirmware, decodeReply, encodeRequest, voltsPerCount, type NzxtQuery } from './codec.js';
import { firmwareQuery, nzxtModels, nzxtSensors, type NzxtSensor } from './table.js';

/** The supply needs 2.5 ms between requests, and a timer may fire a millisecond early. */
const requestGapMs = 4;
const attemptsWhileBusy = 3;
/** A reply to another request passes the 8-bit PEC once in 256 times, so one reply is not enough. */
const maxWrong = 1;

/** The supply reports no total, so these are added up. */
const railPowers = nzxtSensors.filter(({ kind }) => kind === 'power');

/** Returns undefined for data that cannot be the reply to this query. */
type Decode<T = number | undefined> = (data: number) => T;

class NzxtSession implements Session {
  description: Description;
  readonly #timeouts: TimeoutCounter;
  readonly #wanted: readonly NzxtSensor[];
  readonly #constants = new Map<NzxtQuery, number>();

  constructor(
    private readonly link: HidLink,
    private readonly context: SessionContext,
    { model: name, productId }: UsbProduct,
  ) {
    const model = nzxtModels.get(productId);
    const channels = [...nzxtSensors, outputPower];
    this.description = { name, manufacturer: 'NZXT', model, channels, settings: [], standalone: true };
    this.#timeouts = new TimeoutCounter(context.stopping);
    const isNeededForTotal = (sensor: NzxtSensor): boolean => railPowers.includes(sensor) && context.wants(outputPower);
    this.#wanted = nzxtSensors.filter((sensor) => context.wants(sensor) || isNeededForTotal(sensor));
  }

  async poll(): Promise<Readings> {
    const word = await this.#readConstant(firmwareQuery);
    const version = word === null ? undefined : decodeFirmware(word);
    if (version !== this.description.firmware) this.description = { ...this.description, firmware: version };

    const readings = new Map<string, number | null>();
    for (const sensor of this.#wanted) readings.set(keyOf(sensor), await this.#readSensor(sensor));
    const watts = railPowers.map((sensor) => readings.get(keyOf(sensor)) ?? null);
    const complete = watts.every((rail) => rail !== null);
    return readings.set(keyOf(outputPower), complete ? watts.reduce((sum, rail) => sum + rail) : null);
  }

  close(): Promise<void> {
    return this.link.close();
  }

  async #readSensor(sensor: NzxtSensor): Promise<number | null> {
    const decode = sensor.mode ? await this.#voltageDecoder(sensor, sensor.mode) : decodeLinear11;
    if (!decode) return null;
    const { min = -Infinity, max = Infinity } = sensor.validRange ?? {};
    return this.#readConfirmed(sensor.query, (word) => {
      const value = decode(word);
      return value >= min && value <= max ? value : undefined;
    });
  }

  async #voltageDecoder(sensor: NzxtSensor, modeQuery: NzxtQuery): Promise<Decode<number> | undefined> {
    const mode = await this.#readConstant(modeQuery);
    if (mode === null) return undefined;
    const scale = voltsPerCount(mode);
    if (scale !== null) return (word) => word * scale;
    this.context.warn(`${keyOf(sensor)} is None: its format (VOUT_MODE ${hexBytes([mode])}) is unknown; exclude it`);
    return undefined;
  }

  /** Reads a value that never changes, and caches it. */
  async #readConstant(query: NzxtQuery): Promise<number | null> {
    const value = this.#constants.get(query) ?? (await this.#readConfirmed(query, (data) => data));
    if (value !== null) this.#constants.set(query, value);
    return value;
  }

  #readConfirmed(query: NzxtQuery, decode: Decode): Promise<number | null> {
    return readUntilConsensus(() => this.#exchange(query, decode), maxWrong);
  }

  async #exchange(query: NzxtQuery, decode: Decode): Promise<number | null> {
    const answer = (report: Buffer): number | 'busy' | undefined => {
      const data = decodeReply(query, report);
      return typeof data === 'number' ? decode(data) : data;
    };
    for (let attempt = 0; attempt < attemptsWhileBusy; attempt++) {
      await sleep(requestGapMs);
      const reply = await this.#timeouts.tolerate(() => this.link.exchange(encodeRequest(query), answer));
      if (reply !== 'busy') return reply;
    }
    this.context.warn('a reading is None whenever the supply stays busy; stop other programs that read it');
    return null;
  }
}

export const startNzxtSession: StartSession = (...args) => Promise.resolve(new NzxtSession(...args));
