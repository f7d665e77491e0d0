import type { IpmiBackend, IpmiPort, IpmiReply, IpmiRequest } from '../../transport/ipmi/backend.js';
import { withTimeout } from '../../util/time.js';
import { encodeRecord, maskOf, serverSensors, type BmcSensor } from './bmc-records.js';

const word = (value: number): number[] => [value & 0xff, (value >> 8) & 0xff];
const [unknownCommand, reservationLost, tooManyBytes, absent] = [[0xc1], [0xc5], [0xca], [0xcb]];
/** Record ids need not be consecutive. */
const idStep = 3;

/** A BMC's firmware. */
export class BmcSimulator {
  /** Undefined for a BMC without DCMI. */
  watts: number | undefined = 210;
  powerState = 0x40;
  manufacturerId = 674;
  /** The BMC has no SDR repository, and serves its records through the device SDR commands. */
  deviceRecords = false;
  maxChunkBytes = 16;
  /** When the list of sensors last changed. */
  changedAt = 1;
  reservation = 0;

  constructor(public sensors: BmcSensor[] = serverSensors()) {}

  sensor(number: number, lun = 0): BmcSensor | undefined {
    return this.sensors.find((each) => each.number === number && (each.lun ?? 0) === lun && !each.owner);
  }

  /** Returns the completion code, then the response data. */
  answer({ netfn, command, lun, data }: IpmiRequest): number[] {
    const { sensors, deviceRecords } = this;
    const is = (...wanted: number[]): boolean => netfn === wanted[0] && command === wanted[1];
    const store = deviceRecords ? 0x04 : 0x0a;
    const changed = [...word(this.changedAt), 0, 0];
    if (is(0x06, 0x01))
      return [0, 0x20, 0x81, 2, 0x83, 2, deviceRecords ? 0x01 : 0x03, ...word(this.manufacturerId), 0, ...word(0x100)];
    if (is(0x2c, 0x02)) return this.#power();
    if (is(store, 0x20) && deviceRecords) return [0, sensors.length, 0x81, ...changed];
    if (is(store, 0x20)) return [0, 0x51, ...word(sensors.length), 0, 0, ...changed, 0, 0, 0, 0, 0x02];
    if (is(store, 0x22)) return [0, ...word(++this.reservation)];
    if (is(store, deviceRecords ? 0x21 : 0x23)) return this.#readRecordChunk(Buffer.from(data));
    if (!is(0x04, 0x2d) && !is(0x04, 0x27)) return unknownCommand;

    const sensor = this.sensor(data[0] ?? 0, lun);
    if (!sensor || sensor.code) return sensor?.code ? [sensor.code] : absent;
    const { raw = 0, flags = 0xc0, liveThresholds: thresholds = sensor.thresholds ?? [] } = sensor;
    if (command === 0x27)
      return [0, maskOf(thresholds), ...Array.from({ length: 6 }, (_, bit) => thresholds[bit] ?? 0)];
    const value = (byte: number): number => ((sensor.format ?? 0) & 0x80 ? (byte << 24) >> 24 : byte);
    const isCrossed = (limit: number, bit: number): boolean =>
      bit < 3 ? value(raw) <= value(limit) : value(raw) >= value(limit);
    const crossed = thresholds.map((limit, bit) => (limit !== undefined && isCrossed(limit, bit) ? limit : undefined));
    return [0, raw, flags, ...(sensor.states === undefined ? [0xc0 | maskOf(crossed)] : word(0x8000 | sensor.states))];
  }

  #power(): number[] {
    if (this.watts === undefined) return unknownCommand;
    const record = [this.watts, 32, 394, 219].flatMap(word);
    return [0, 0xdc, ...record, 0x53, 0xda, 0x92, 0x64, 0xe8, 0x03, 0, 0, this.powerState];
  }

  #readRecordChunk(request: Buffer): number[] {
    const [offset = 0, count = 0] = request.subarray(4);
    const index = Math.max(request.readUInt16LE(2) / idStep - 1, 0);
    const sensor = this.sensors[index];
    if (!sensor) return absent;
    if (offset > 0 && request.readUInt16LE(0) !== this.reservation) return reservationLost;
    if (count > this.maxChunkBytes) return tooManyBytes;
    const next = index + 1 < this.sensors.length ? (index + 2) * idStep : 0xffff;
    return [0, ...word(next), ...encodeRecord(sensor, (index + 1) * idStep).subarray(offset, offset + count)];
  }
}

/** `/dev/ipmi0`: replies queue up until they are fetched, late ones too. */
export class SimulatedIpmi implements IpmiBackend {
  bmc: Pick<BmcSimulator, 'answer'> | undefined;
  openPorts = 0;
  /** Replace it to watch requests, or to lose, delay or damage replies. */
  deliver: (reply: IpmiReply, send: (reply: IpmiReply) => void, request: IpmiRequest) => void = (reply, send) =>
    send(reply);

  open(): Promise<IpmiPort> {
    if (!this.bmc) return Promise.reject(new Error('cannot open /dev/ipmi0 (ENOENT)'));
    const queue: IpmiReply[] = [];
    let arrived = (): void => {};
    const enqueue = (reply: IpmiReply): void => {
      queue.push(reply);
      arrived();
    };
    this.openPorts++;
    return Promise.resolve({
      send: (id, request) => {
        const { netfn, command } = request;
        const data = this.bmc?.answer(request);
        if (data) this.deliver({ id, netfn: netfn + 1, command, data: Buffer.from(data) }, enqueue, request);
      },
      async receive(waitMs) {
        if (queue.length === 0)
          await withTimeout(Math.min(waitMs, 100), new Promise<void>((resolve) => (arrived = resolve)), undefined);
        return queue.shift();
      },
      close: () => void this.openPorts--,
    });
  }
}
