import type { Value } from '../../model/channel.js';
import type { Description } from '../../model/description.js';
import type { IpmiBackend } from '../../transport/ipmi/backend.js';
import { commands } from '../../transport/ipmi/guard.js';
import { completion, IpmiLink } from '../../transport/ipmi/link.js';
import type { SessionContext, Readings, Session } from '../driver.js';
import { inputPower, outputsOf } from './channels.js';
import { decodeDeviceId, decodePower, type DeviceId, type SensorRecord } from './codec.js';
import { Repository, type RecordCache } from './repository.js';
import { Sensor } from './sensor.js';

/** The kernel itself gives up after five seconds. */
const usualTimeoutMs = 6000;
/** A sweep keeps a kernel thread busy, and some BMCs fail when asked for watts too often. */
const usualIntervalMs = 10_000;
const recordsEveryMs = 600_000;
/** Readings that have waited this long for failing sensors are too old to publish. */
const longestStallMs = 8000;

const hp = 11;
const makers: Record<number, string> = {
  2: 'IBM',
  [hp]: 'HP',
  343: 'Intel',
  674: 'Dell',
  10876: 'Supermicro',
  19046: 'Lenovo',
};

/** Throws if the BMC is not there to say. */
async function identify(link: IpmiLink): Promise<DeviceId> {
  for (let attempt = 0; attempt < 2; attempt++) {
    const { code, data } = await link.ask(commands.deviceId);
    const id = code === completion.good ? decodeDeviceId(data) : undefined;
    if (id) return id;
  }
  throw new Error('the BMC does not answer; it may be restarting. If it is only slow, raise "timeout"');
}

class IpmiSession implements Session {
  description: Description;
  readonly minInterval: number | undefined;
  readonly #readings = new Map<string, Value>();
  readonly #repository: Repository;
  #records: readonly SensorRecord[] | undefined;
  #recordsDue = 0;
  #sensors: readonly Sensor[] = [];
  #wanted: readonly Sensor[] = [];
  #hasPower = true;
  #hadWatts = false;
  /** What the description was made from. */
  #described = '';

  constructor(
    private readonly link: IpmiLink,
    private readonly id: DeviceId,
    cache: RecordCache,
    private readonly context: SessionContext,
  ) {
    const manufacturer = makers[id.maker];
    const name = `${manufacturer ?? 'Server'} BMC`;
    this.description = { name, shortName: 'BMC', manufacturer, firmware: id.firmware, channels: [], settings: [] };
    this.minInterval = context.hasOwnInterval ? undefined : usualIntervalMs;
    this.#repository = new Repository(link, id.deviceRecords, cache);
  }

  async poll(): Promise<Readings> {
    const readings = this.#readings;
    if (performance.now() >= this.#recordsDue) await this.#takeRecords();
    readings.clear();
    await this.#sweep();
    if (this.#hasPower && this.context.wants(inputPower)) readings.set('power/input', await this.#watts());
    if (readings.size <= 1 && !readings.get('power/input')) await identify(this.link);

    const state = `${this.#hasPower} ${this.#sensors.reduce((sum, { revision }) => sum + revision, 0)}`;
    if (state !== this.#described) {
      const channels = [...(this.#hasPower ? [inputPower] : []), ...this.#sensors.flatMap((each) => each.channels)];
      this.description = { ...this.description, channels };
      this.#described = state;
    }
    return readings;
  }

  close(): Promise<void> {
    return Promise.resolve(this.link.close());
  }

  async #takeRecords(): Promise<void> {
    const records = await this.#repository.sensors();
    this.#recordsDue = performance.now() + recordsEveryMs;
    if (records === this.#records) return;
    this.#records = records;
    this.#sensors = Array.from(outputsOf(records, this.id.maker === hp), (entry) => new Sensor(...entry));
    this.#wanted = this.#sensors.filter(({ outputs }) => outputs.some(({ channel }) => this.context.wants(channel)));
    this.#described = '';
  }

  /** Sensors that have failed slowly are tried first, so that the others are fresh, and only until one does so again. */
  async #sweep(): Promise<void> {
    const now = performance.now();
    const suspects = this.#wanted
      .filter(({ retryAt = Infinity }) => retryAt <= now)
      .sort((a, b) => (a.retryAt ?? 0) - (b.retryAt ?? 0));
    const sound = this.#wanted.filter(({ retryAt }) => retryAt === undefined);
    for (const suspect of suspects) {
      await suspect.read(this.link, this.#readings);
      if (suspect.retryAt !== undefined) break;
    }

    let stalledMs = 0;
    for (const sensor of sound) {
      const started = performance.now();
      await sensor.read(this.link, this.#readings);
      if (sensor.retryAt === undefined) continue;
      // If it is the BMC that is gone, every other sensor would take as long.
      await identify(this.link);
      stalledMs += performance.now() - started;
      if (stalledMs < longestStallMs) continue;
      this.#readings.clear();
      stalledMs = 0;
    }
  }

  async #watts(): Promise<number | null> {
    const { code, data } = await this.link.ask(commands.powerReading, commands.powerReading.data);
    const watts = code === completion.good ? decodePower(data) : null;
    this.#hadWatts ||= watts !== null;
    if (this.#hadWatts) return watts;
    const mend = 'if one of its power channels is the total, name it in "energy" for kWh';
    if (code === completion.unknownCommand) this.#hasPower = false;
    else if (code === completion.good) this.context.warn(`power/input is None: the BMC does not measure it; ${mend}`);
    return null;
  }
}

export async function open(backend: IpmiBackend, cache: RecordCache, context: SessionContext): Promise<Session> {
  const { log, stopping, timeout = usualTimeoutMs } = context;
  const link = new IpmiLink(await backend.open(), { timeout, log, stopping });
  try {
    return new IpmiSession(link, await identify(link), cache, context);
  } catch (error) {
    link.close();
    throw error;
  }
}
