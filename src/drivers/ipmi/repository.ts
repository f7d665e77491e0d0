import { commands, type Command } from '../../transport/ipmi/guard.js';
import { completion, type Answer, type IpmiLink } from '../../transport/ipmi/link.js';
import { hexBytes } from '../../util/text.js';
import { sleep } from '../../util/time.js';
import { decodeRecord, recordTypes, type SensorRecord } from './codec.js';

const headerBytes = 5;
const lastId = 0xffff;
const mostRecords = 2048;
const attempts = 5;
const retryAfterMs = 100;

const stores = {
  repository: { info: commands.repositoryInfo, reserve: commands.reserveRepository, get: commands.repositoryRecord },
  device: { info: commands.deviceRecordInfo, reserve: commands.reserveDeviceRecords, get: commands.deviceRecord },
};

/** The last walk's result, which outlives a session: a walk takes hundreds of questions. */
export interface RecordCache {
  stamp?: string;
  records?: readonly SensorRecord[];
}

const failure = (what: string): Error =>
  new Error(`the BMC's list of sensors cannot be read: ${what}; if that lasts, restart the BMC`);

/** The BMC's list of sensors. A part of it is never used, since names depend on the whole. */
export class Repository {
  readonly #store: Record<'info' | 'reserve' | 'get', Command>;
  #reservation = [0, 0];
  #pieceBytes = 16;

  constructor(
    private readonly link: IpmiLink,
    private readonly deviceRecords: boolean,
    private readonly cache: RecordCache,
  ) {
    this.#store = deviceRecords ? stores.device : stores.repository;
  }

  /** Returns the same array until the BMC says that the list has changed. */
  async sensors(): Promise<readonly SensorRecord[]> {
    const { cache } = this;
    const info = await this.#insist(this.#store.info, this.deviceRecords ? 2 : 13);
    const stamp = info ? hexBytes(info) : '';
    if (cache.records && cache.stamp === stamp) return cache.records;
    const isEmpty = !info || (!this.deviceRecords && info.readUInt16LE(1) === 0);
    cache.records = isEmpty ? [] : await this.#walk();
    cache.stamp = stamp;
    return cache.records;
  }

  async #walk(): Promise<SensorRecord[]> {
    const sensors: SensorRecord[] = [];
    const visited = new Set<number>();
    await this.#reserve();
    // Some BMCs put another id in a record's header, and some end their list by going round.
    for (let id = 0; id !== lastId && !visited.has(id);) {
      if (visited.add(id).size > mostRecords) throw failure(`it has over ${mostRecords} records`);
      const { next, bytes } = await this.#record(id);
      const sensor = decodeRecord(bytes);
      if (sensor && !sensors.some(({ number, lun }) => number === sensor.number && lun === sensor.lun))
        sensors.push(sensor);
      id = next;
    }
    return sensors;
  }

  /** Of a record that is no sensor's, only the header. */
  async #record(id: number): Promise<{ next: number; bytes: Buffer }> {
    let [bytes, length, next, failures] = [Buffer.alloc(0), headerBytes, lastId, 0];
    while (bytes.length < length) {
      const count = Math.min(length - bytes.length, this.#pieceBytes);
      const request = [...this.#reservation, id & 0xff, id >> 8, bytes.length, count];
      const answer = await this.link.ask(this.#store.get, request);
      if (answer.code === completion.good && answer.data.length > 2) {
        next = answer.data.readUInt16LE(0);
        bytes = Buffer.concat([bytes, answer.data.subarray(2, 2 + count)]);
        const isSensor = bytes[3] === recordTypes.full || bytes[3] === recordTypes.compact;
        if (isSensor) length = Math.min(headerBytes + (bytes[4] ?? 0), 0x100);
      } else if (answer.code === completion.tooManyBytes && count > 1) {
        this.#pieceBytes = count >> 1;
      } else {
        await this.#pauseAfter(answer, ++failures);
        if (answer.code !== completion.reservationLost) continue;
        // The record may have changed since its first pieces.
        [bytes, length] = [Buffer.alloc(0), headerBytes];
        await this.#reserve();
      }
    }
    return { next, bytes };
  }

  async #reserve(): Promise<void> {
    const reservation = await this.#insist(this.#store.reserve, 2);
    this.#reservation = reservation ? [...reservation.subarray(0, 2)] : [0, 0];
  }

  /** Undefined if the BMC does not have the command. */
  async #insist(command: Command, leastBytes: number): Promise<Buffer | undefined> {
    for (let failures = 1; ; failures++) {
      const answer = await this.link.ask(command);
      if (answer.code === completion.unknownCommand) return undefined;
      if (answer.code === completion.good && answer.data.length >= leastBytes) return answer.data;
      await this.#pauseAfter(answer, failures);
    }
  }

  #pauseAfter({ code }: Answer, failures: number): Promise<void> {
    if (failures >= attempts)
      throw failure(code ? `it answers with the code ${hexBytes([code])}` : 'its answers are short');
    return sleep(failures * retryAfterMs);
  }
}
