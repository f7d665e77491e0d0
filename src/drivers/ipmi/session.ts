import type { Value } from '../../model/channel.js';
import type { Description } from '../../model/description.js';
import { ipmiCommands } from '../../transport/ipmi/allowed-commands.js';
import type { IpmiBackend } from '../../transport/ipmi/backend.js';
import { completion, IpmiLink } from '../../transport/ipmi/link.js';
import { Backoff } from '../../util/time.js';
import type { Readings, Session, SessionContext } from '../driver.js';
import { inputPower, sensorChannels } from './channels.js';
import { decodeDeviceId, decodePower, type DeviceId, type SensorRecord } from './codec.js';
import { SdrRepository, type RecordCache } from './sdr-repository.js';
import { IpmiSensor } from './sensor.js';

/** The kernel itself gives up after five seconds. */
const defaultTimeoutMs = 6000;
/** Reading all sensors keeps a kernel thread busy, and some BMCs fail when asked for watts too often. */
const defaultIntervalMs = 10_000;
const recordsEveryMs = 600_000;
/** Readings that have waited this long for failing sensors are too old to publish. */
const maxStallMs = 8000;

/** A BMC that measures its watts can give these codes too, as when it is asked too often. */
const passingPowerCodes: readonly number[] = [completion.busy, completion.timeout, completion.unspecified];

const hp = 11;
const manufacturers: Record<number, string> = {
  2: 'IBM',
  [hp]: 'HP',
  343: 'Intel',
  674: 'Dell',
  10876: 'Supermicro',
  19046: 'Lenovo',
};

/** Throws if the BMC does not answer, so it also serves to check that the BMC is alive. */
async function readDeviceId(link: IpmiLink): Promise<DeviceId> {
  for (let attempt = 0; attempt < 2; attempt++) {
    const { code, data } = await link.request(ipmiCommands.deviceId);
    const id = code === completion.ok ? decodeDeviceId(data) : undefined;
    if (id) return id;
  }
  throw new Error('the BMC does not answer; it may be restarting. If it is only slow, raise "timeout"');
}

class IpmiSession implements Session {
  description: Description;
  readonly minInterval: number | undefined;
  readonly #readings = new Map<string, Value>();
  readonly #repository: SdrRepository;
  #records: readonly SensorRecord[] | undefined;
  #recordsDue = 0;
  readonly #recordsBackoff = new Backoff(30_000, recordsEveryMs);
  #sensors: readonly IpmiSensor[] = [];
  #wanted: readonly IpmiSensor[] = [];
  #hasPower = true;
  #hadWatts = false;
  /** The state from which the description was last built. */
  #describedState = '';

  constructor(
    private readonly link: IpmiLink,
    private readonly id: DeviceId,
    cache: RecordCache,
    private readonly context: SessionContext,
  ) {
    const manufacturer = manufacturers[id.manufacturerId];
    const name = `${manufacturer ?? 'Server'} BMC`;
    this.description = { name, shortName: 'BMC', manufacturer, firmware: id.firmware, channels: [], settings: [] };
    this.minInterval = context.listing.interval ? undefined : defaultIntervalMs;
    this.#repository = new SdrRepository(link, id.deviceRecords, cache);
  }

  async poll(): Promise<Readings> {
    const readings = this.#readings;
    if (performance.now() >= this.#recordsDue) await this.#refreshRecords();
    readings.clear();
    await this.#readSensors();
    if (this.#hasPower && this.context.wants(inputPower)) readings.set('power/input', await this.#readPower());
    if (readings.size <= 1 && !readings.get('power/input')) await readDeviceId(this.link);

    const state = `${this.#hasPower} ${this.#sensors.reduce((sum, { revision }) => sum + revision, 0)}`;
    if (state !== this.#describedState) {
      const channels = [...(this.#hasPower ? [inputPower] : []), ...this.#sensors.flatMap((each) => each.channels)];
      this.description = { ...this.description, channels };
      this.#describedState = state;
    }
    return readings;
  }

  close(): Promise<void> {
    return Promise.resolve(this.link.close());
  }

  async #refreshRecords(): Promise<void> {
    const { sensors: records, isWhole } = await this.#repository.read();
    if (!isWhole) {
      // A BMC that has stopped answering is offline, and its records are not to blame.
      await readDeviceId(this.link);
      const missing = records.length > 0 ? 'some of its sensors are' : 'its sensors are';
      this.context.warn(`${missing} left out, since the BMC fails to describe them; restarting the BMC may help`);
    }
    this.#recordsDue = performance.now() + (this.#repository.isSettled ? recordsEveryMs : this.#recordsBackoff.next());
    if (records === this.#records) return;
    this.#records = records;
    const channels = sensorChannels(records, this.id.manufacturerId === hp);
    this.#sensors = Array.from(channels, (entry) => new IpmiSensor(...entry));
    this.#wanted = this.#sensors.filter(({ outputs }) => outputs.some(({ channel }) => this.context.wants(channel)));
    this.#describedState = '';
  }

  /** Retries slowly failing sensors first, so that the other readings are fresh. One failure ends the retries. */
  async #readSensors(): Promise<void> {
    const now = performance.now();
    const retries = this.#wanted
      .filter(({ retryAt = Infinity }) => retryAt <= now)
      .sort((a, b) => (a.retryAt ?? 0) - (b.retryAt ?? 0));
    const healthy = this.#wanted.filter(({ retryAt }) => retryAt === undefined);
    for (const sensor of retries) {
      await sensor.read(this.link, this.#readings);
      if (sensor.retryAt !== undefined) break;
    }

    let stalledMs = 0;
    for (const sensor of healthy) {
      const started = performance.now();
      await sensor.read(this.link, this.#readings);
      if (sensor.retryAt === undefined) continue;
      // Check that the BMC is alive: if it is not, every other sensor would take as long to fail.
      await readDeviceId(this.link);
      stalledMs += performance.now() - started;
      if (stalledMs < maxStallMs) continue;
      this.#readings.clear();
      stalledMs = 0;
    }
  }

  async #readPower(): Promise<number | null> {
    const { code, data } = await this.link.request(ipmiCommands.powerReading, ipmiCommands.powerReading.data);
    const watts = code === completion.ok ? decodePower(data) : null;
    this.#hadWatts ||= watts !== null;
    if (this.#hadWatts) return watts;
    if (code === completion.unknownCommand) this.#hasPower = false;
    if (!passingPowerCodes.includes(code) && !this.context.listing.energy) this.context.warn(this.#energyAdvice());
    return null;
  }

  #energyAdvice(): string {
    const channels = this.#sensors.flatMap((sensor) => sensor.channels);
    const names = channels.filter(({ kind }) => kind === 'power').map(({ name }) => name);
    const choices = names.length > 0 ? ` (${names.slice(0, 8).join(', ')})` : '';
    const advice = `if one of its power channels${choices} is the total, name it in "energy" for kWh`;
    return `power/input has no watts: the BMC does not measure it; ${advice}`;
  }
}

export async function openIpmiSession(
  ipmi: IpmiBackend,
  cache: RecordCache,
  context: SessionContext,
): Promise<Session> {
  const { log, stopping, timeout = defaultTimeoutMs } = context;
  const link = new IpmiLink(await ipmi.open(), { timeout, log, stopping });
  try {
    return new IpmiSession(link, await readDeviceId(link), cache, context);
  } catch (error) {
    link.close();
    throw error;
  }
}
