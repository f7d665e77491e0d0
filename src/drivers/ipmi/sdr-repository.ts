import { deviceSdrCommands, repositoryCommands, type IpmiCommand } from '../../transport/ipmi/allowed-commands.js';
import { completion, type IpmiLink, type IpmiResponse } from '../../transport/ipmi/link.js';
import { hexBytes } from '../../util/text.js';
import { sleep } from '../../util/time.js';
import { decodeRecord, recordTypes, type SensorRecord } from './codec.js';

const headerBytes = 5;
const lastId = 0xffff;
const maxRecords = 2048;
const maxAttempts = 5;
const retryAfterMs = 100;

/** The records as last read. They outlive a session, because reading them takes hundreds of requests. */
export interface RecordCache {
  stamp?: string;
  records?: readonly SensorRecord[];
}

const failure = (what: string): Error =>
  new Error(`the BMC's list of sensors cannot be read: ${what}; if that lasts, restart the BMC`);

/** Reads the BMC's sensor data records. A partial list is never used, since channel names depend on the whole. */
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

  /** Returns the same array until the BMC says that the list has changed. */
  async sensors(): Promise<readonly SensorRecord[]> {
    const { cache } = this;
    const info = await this.#requestWithRetries(this.#commands.info, this.deviceRecords ? 2 : 13);
    const stamp = info ? hexBytes(info) : '';
    if (cache.records && cache.stamp === stamp) return cache.records;
    const isEmpty = !info || (!this.deviceRecords && info.readUInt16LE(1) === 0);
    cache.records = isEmpty ? [] : await this.#readAll();
    cache.stamp = stamp;
    return cache.records;
  }

  async #readAll(): Promise<SensorRecord[]> {
    const sensors: SensorRecord[] = [];
    const visited = new Set<number>();
    await this.#reserve();
    // Some BMCs put a wrong id in a record's header, and some end their list by looping back to an earlier record.
    for (let id = 0; id !== lastId && !visited.has(id);) {
      if (visited.add(id).size > maxRecords) throw failure(`it has over ${maxRecords} records`);
      const { next, bytes } = await this.#readRecord(id);
      const sensor = decodeRecord(bytes);
      if (sensor && !sensors.some(({ number, lun }) => number === sensor.number && lun === sensor.lun))
        sensors.push(sensor);
      id = next;
    }
    return sensors;
  }

  /** Reads a record in chunks. Only the header is read if the record does not describe a sensor. */
  async #readRecord(id: number): Promise<{ next: number; bytes: Buffer }> {
    let [bytes, length, next, failures] = [Buffer.alloc(0), headerBytes, lastId, 0];
    while (bytes.length < length) {
      const count = Math.min(length - bytes.length, this.#chunkBytes);
      const request = [...this.#reservation, id & 0xff, id >> 8, bytes.length, count];
      const response = await this.link.request(this.#commands.get, request);
      if (response.code === completion.ok && response.data.length > 2) {
        next = response.data.readUInt16LE(0);
        bytes = Buffer.concat([bytes, response.data.subarray(2, 2 + count)]);
        const isSensor = bytes[3] === recordTypes.full || bytes[3] === recordTypes.compact;
        if (isSensor) length = Math.min(headerBytes + (bytes[4] ?? 0), 0x100);
      } else if (response.code === completion.tooManyBytes && count > 1) {
        this.#chunkBytes = count >> 1;
      } else {
        await this.#waitOrThrow(response, ++failures);
        if (response.code !== completion.reservationLost) continue;
        // The record may have changed since its first chunks were read.
        [bytes, length] = [Buffer.alloc(0), headerBytes];
        await this.#reserve();
      }
    }
    return { next, bytes };
  }

  async #reserve(): Promise<void> {
    const reservation = await this.#requestWithRetries(this.#commands.reserve, 2);
    this.#reservation = reservation ? [...reservation.subarray(0, 2)] : [0, 0];
  }

  /** Undefined if the BMC does not have the command. */
  async #requestWithRetries(command: IpmiCommand, minBytes: number): Promise<Buffer | undefined> {
    for (let failures = 1; ; failures++) {
      const response = await this.link.request(command);
      if (response.code === completion.unknownCommand) return undefined;
      if (response.code === completion.ok && response.data.length >= minBytes) return response.data;
      await this.#waitOrThrow(response, failures);
    }
  }

  #waitOrThrow({ code }: IpmiResponse, failures: number): Promise<void> {
    if (failures >= maxAttempts)
      throw failure(code ? `it answers with the code ${hexBytes([code])}` : 'its answers are short');
    return sleep(failures * retryAfterMs);
  }
}
