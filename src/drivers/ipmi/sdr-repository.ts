import { deviceSdrCommands, repositoryCommands, type IpmiCommand } from '../../transport/ipmi/allowed-commands.js';
import { completion, type IpmiLink, type IpmiResponse } from '../../transport/ipmi/link.js';
import { hexBytes } from '../../util/text.js';
import { sleep } from '../../util/time.js';
import { decodeRecord, hasWholeName, recordTypes, type SensorRecord } from './codec.js';

const headerBytes = 5;
const lastId = 0xffff;
const maxRecords = 2048;
const maxAttempts = 5;
const retryAfterMs = 100;
/** How many ids after an unreadable record are tried, since that record alone knows the next one's. */
const maxIdGap = 16;
/** These codes say nothing about the request, so it is repeated as it was. */
const passingCodes: readonly number[] = [completion.busy, completion.timeout, completion.reservationLost];

/** The records as last read. They outlive a session, because reading them takes hundreds of requests. */
export interface RecordCache {
  list?: SensorList;
  /** The repository's state when `list` was read. Absent while it is to be read again. */
  stamp?: string;
  /** The repository's state at the last attempt, and how many sensors that gave. */
  lastAttempt?: string;
}

export interface SensorList {
  sensors: readonly SensorRecord[];
  /** False if some records could not be read. */
  isWhole: boolean;
}

/** Reads the BMC's sensor data records, and leaves out those that it cannot deliver. */
export class SdrRepository {
  readonly #commands: typeof repositoryCommands;
  #reservation = [0, 0];
  #chunkBytes = 16;

  constructor(
    private readonly link: IpmiLink,
    private readonly deviceRecords: boolean,
    private readonly cache: RecordCache,
  ) {
    this.#commands = deviceRecords ? deviceSdrCommands : repositoryCommands;
  }

  /**
   * Returns the same object until the BMC says that the list has changed. Channel names depend on the whole list, so
   * one with gaps replaces an earlier one only once two attempts have agreed, and is read again until then.
   */
  async read(): Promise<SensorList> {
    const { cache } = this;
    const info = await this.#requestWithRetries(this.#commands.info, this.deviceRecords ? 2 : 13);
    if (info === 'failed') return (cache.list ??= { sensors: [], isWhole: false });
    const stamp = info ? hexBytes(info) : '';
    if (cache.list && cache.stamp === stamp) return cache.list;

    // The device SDR commands count the sensors, and not the records.
    const count = !info ? 0 : this.deviceRecords ? undefined : info.readUInt16LE(1);
    const list = count === 0 ? { sensors: [], isWhole: true } : await this.#readAll(count);
    const attempt = `${stamp}: ${list.sensors.length}`;
    const isSettled = list.isWhole || (list.sensors.length > 0 && attempt === cache.lastAttempt);
    cache.lastAttempt = attempt;
    cache.stamp = isSettled ? stamp : undefined;
    if (isSettled || !cache.list?.sensors.length) cache.list = list;
    return cache.list;
  }

  get isSettled(): boolean {
    return this.cache.stamp !== undefined;
  }

  async #readAll(count = Infinity): Promise<SensorList> {
    const sensors: SensorRecord[] = [];
    const visited = new Set<number>();
    let isWhole = true;
    await this.#reserve();
    // Some BMCs put a wrong id in a record's header, and some end their list by looping back to an earlier record.
    for (let id = 0; id !== lastId && !visited.has(id);) {
      if (visited.add(id).size > maxRecords) return { sensors, isWhole: false };
      const { next, bytes } = await this.#readRecord(id);
      // Others never mark the end, and point to a record that does not exist.
      if (next === undefined && visited.size > count) break;
      isWhole &&= bytes !== undefined;
      const sensor = bytes && decodeRecord(bytes);
      if (sensor && !sensors.some(({ number, lun }) => number === sensor.number && lun === sensor.lun))
        sensors.push(sensor);
      id = next ?? (visited.size < count ? await this.#findIdAfter(id) : lastId);
    }
    return { sensors, isWhole };
  }

  /** Reads a record in chunks, or only its header if it describes no sensor. What the BMC does not give is absent. */
  async #readRecord(id: number): Promise<{ next?: number; bytes?: Buffer }> {
    let [bytes, length, chunkBytes, failures] = [Buffer.alloc(0), headerBytes, this.#chunkBytes, 0];
    let next: number | undefined;
    while (bytes.length < length) {
      const count = Math.min(length - bytes.length, chunkBytes);
      const { code, data } = await this.#requestChunk(id, bytes.length, count);
      if (code === completion.ok && data.length > 2) {
        next = data.readUInt16LE(0);
        bytes = Buffer.concat([bytes, data.subarray(2, 2 + count)]);
        const isSensor = bytes[3] === recordTypes.full || bytes[3] === recordTypes.compact;
        if (isSensor) length = Math.min(headerBytes + (bytes[4] ?? 0), 0x100);
      } else if (hasWholeName(bytes)) {
        // The header claims more bytes than the record has.
        return { next, bytes };
      } else if (
        count > 1 &&
        (code === completion.tooManyBytes || (bytes.length > 0 && !passingCodes.includes(code)))
      ) {
        // The chunk is too long for the BMC, or it reaches past the record's true end.
        chunkBytes = count >> 1;
      } else {
        if (++failures >= maxAttempts) return { next };
        await sleep(failures * retryAfterMs);
        if (code !== completion.reservationLost) continue;
        // The record may have changed since its first chunks were read.
        [bytes, length] = [Buffer.alloc(0), headerBytes];
        await this.#reserve();
      }
    }
    this.#chunkBytes = chunkBytes;
    return { next, bytes };
  }

  async #findIdAfter(unreadable: number): Promise<number> {
    for (let id = unreadable + 1; id <= unreadable + maxIdGap && id < lastId; id++) {
      const { code } = await this.#requestChunk(id, 0, 1);
      if (code === completion.ok) return id;
      // A BMC that has stopped answering would take seconds for each id.
      if (code === completion.timeout) break;
    }
    return lastId;
  }

  #requestChunk(id: number, offset: number, count: number): Promise<IpmiResponse> {
    return this.link.request(this.#commands.get, [...this.#reservation, id & 0xff, id >> 8, offset, count]);
  }

  async #reserve(): Promise<void> {
    const reservation = await this.#requestWithRetries(this.#commands.reserve, 2);
    this.#reservation = Buffer.isBuffer(reservation) ? [...reservation.subarray(0, 2)] : [0, 0];
  }

  /** Undefined if the BMC does not have the command. */
  async #requestWithRetries(command: IpmiCommand, minBytes: number): Promise<Buffer | 'failed' | undefined> {
    for (let failures = 1; ; failures++) {
      const { code, data } = await this.link.request(command);
      if (code === completion.unknownCommand) return undefined;
      if (code === completion.ok && data.length >= minBytes) return data;
      if (failures >= maxAttempts) return 'failed';
      await sleep(failures * retryAfterMs);
    }
  }
}
