import { pec } from '../codecs/pec.js';
import {
  I2cError,
  ownedByKernelMessage,
  type Ability,
  type I2cBackend,
  type I2cPort,
  type Transaction,
} from '../transport/i2c/backend.js';
import { LockedError } from '../util/lock.js';
import { sleep } from '../util/time.js';

/** A simulated chip at the level of I²C transfers. */
export interface I2cChip {
  /** Handles a write that ended in a stop. Returns false for a NACK. */
  receive(address: number, bytes: readonly number[]): boolean;
  /** Returns the whole reply to `request`, or undefined for a NACK. `length` is how many bytes the host will read. */
  answer(address: number, request: readonly number[], length: number): number[] | undefined;
  /** Simulates a power cycle. */
  restart(): void;
}

/**
 * `lost-ack`: the chip acts, but the host sees a NACK. `corrupt`: a bit of the reply flips, which only PEC can tell;
 * a write is not acknowledged. `timeout`: the adapter gives up after a second. `hang`: it never returns.
 */
export type I2cFault = 'nack' | 'lost-ack' | 'corrupt' | 'busy' | 'timeout' | 'hang';

export interface Exchange {
  /** The command and what follows it. */
  sent: readonly number[];
  reads: boolean;
}

/** The simulated connection to one address on a bus. Tests use it to inject faults and to watch transfers. */
export class I2cWire {
  /** Milliseconds that each transfer takes. */
  latency = 0;
  kernelDriver = false;
  /** Chooses the fault, if any, to inject into each transfer. */
  fault: (exchange: Exchange) => I2cFault | undefined = () => undefined;
  /** Called for every transfer, before any fault is injected. */
  onTransfer: (exchange: Exchange) => void = () => {};
  #present = true;

  constructor(
    readonly address: number,
    public chip: I2cChip,
  ) {}

  remove(): void {
    this.#present = false;
  }

  /** Puts back the chip, or another in its place, as from power-on. */
  insert(chip = this.chip): void {
    this.chip = chip;
    chip.restart();
    this.#present = true;
  }

  /** `length` is Infinity for an adapter that reads a block by its count. */
  async transfer(sent: readonly number[], length: number): Promise<number[]> {
    const exchange = { sent, reads: length > 0 };
    this.onTransfer(exchange);
    const fault = this.fault(exchange);
    if (fault === 'hang') await new Promise(() => {});
    if (fault === 'timeout' || this.latency > 0) await sleep(fault === 'timeout' ? 1000 : this.latency);
    if (fault === 'timeout' || fault === 'busy') throw new I2cError(fault);
    if (!this.#present || fault === 'nack' || (fault === 'corrupt' && length === 0)) throw new I2cError('nack');

    const { chip, address } = this;
    const reply = length > 0 ? chip.answer(address, sent, length) : chip.receive(address, sent) && [];
    if (!reply || fault === 'lost-ack') throw new I2cError('nack');
    return fault === 'corrupt' ? reply.map((byte, at) => (at === 0 ? byte ^ 0x10 : byte)) : reply;
  }
}

const basicAbilities = ['send', 'readByte', 'writeByte', 'readWord', 'writeWord', 'writeBlock'] as const;

/** The CP2112's kernel driver reports a NACK as a timeout, and its first revision cannot read after a write. */
const cp2112: Ability[] = [...basicAbilities, 'plain', 'readBlock', 'call', 'readBytes'];

const adapters = {
  pi: [...basicAbilities, 'plain', 'readBytes', 'pec'],
  intel: [...basicAbilities, 'readBlock', 'call', 'readBytes', 'pec'],
  amd: [...basicAbilities, 'readBlock'],
  cp2112,
  'cp2112-rev1': cp2112,
} satisfies Record<string, Ability[]>;
export type AdapterKind = keyof typeof adapters;

/** Pads a reply with ones, which is what the idle line reads as after the chip's last byte. */
const padded = (bytes: readonly number[], length: number): number[] =>
  Array.from({ length }, (_, at) => bytes[at] ?? 0xff);

/** Frames a transaction and verifies its checksum, as an SMBus controller does in hardware. */
async function smbus(wire: I2cWire, { type, command, data, length, pec: wanted }: Transaction): Promise<Buffer> {
  const checked = wanted && type !== 'readBytes';
  const write = wire.address << 1;
  const sent = type === 'writeBlock' || type === 'call' ? [command, data.length, ...data] : [command, ...data];
  if (type === 'send' || type.startsWith('write')) {
    return Buffer.from(await wire.transfer(checked ? [...sent, pec([write, ...sent])] : sent, 0));
  }
  const counted = type === 'readBlock' || type === 'call';
  const reply = await wire.transfer(sent, counted ? Infinity : length + Number(checked));
  const end = counted ? 1 + (reply[0] ?? 0xff) : length;
  if (counted && (end < 2 || end > 33)) throw new I2cError('count');
  if (checked && pec([write, ...sent, write | 1, ...padded(reply, end + 1)]) !== 0) throw new I2cError('checksum');
  return Buffer.from(padded(reply, end).slice(Number(counted)));
}

const noChip: I2cChip = { receive: () => false, answer: () => undefined, restart() {} };

/** I²C buses with simulated chips. Every bus exists, and is a Raspberry Pi's unless `adapters` says otherwise. */
export class SimulatedI2c implements I2cBackend {
  /** A simulated transfer never blocks a thread. */
  readonly stuck = false;
  readonly adapters = new Map<number, AdapterKind>();
  /** The addresses that are open, as `1:88`. */
  readonly held = new Set<string>();
  readonly #wires = new Map<string, I2cWire>();

  attach(bus: number, address: number, chip: I2cChip): I2cWire {
    const wire = this.at(bus, address);
    wire.chip = chip;
    return wire;
  }

  open(bus: number, address: number): Promise<I2cPort> {
    const key = `${bus}:${address}`;
    const wire = this.at(bus, address);
    if (wire.kernelDriver) return Promise.reject(new Error(ownedByKernelMessage));
    if (this.held.has(key)) return Promise.reject(new LockedError('another hwmon2mqtt'));
    this.held.add(key);

    const kind = this.adapters.get(bus) ?? 'pi';
    const abilities = new Set<Ability>(adapters[kind]);
    let closed = false;
    const use = async (ability: Ability, work: () => Promise<Buffer>): Promise<Buffer> => {
      if (closed) throw new Error('the bus was closed');
      if (wire.kernelDriver) throw new Error(ownedByKernelMessage);
      if (!abilities.has(ability)) throw new I2cError('unsupported');
      if (!kind.startsWith('cp2112')) return work();
      return work().catch((error) => {
        throw error instanceof I2cError && error.failure === 'nack' ? new I2cError('timeout') : error;
      });
    };
    return Promise.resolve({
      abilities,
      transfer: (bytes, length) =>
        use('plain', async () => {
          if (kind === 'cp2112-rev1' && length > 0) throw new I2cError('unsupported');
          return Buffer.from(padded(await wire.transfer(bytes, length), length));
        }),
      smbus: (transaction) =>
        use(transaction.type, () => smbus(wire, { ...transaction, pec: transaction.pec && abilities.has('pec') })),
      close: () => {
        if (!closed) this.held.delete(key);
        closed = true;
      },
    });
  }

  /** The wire to an address. Nothing answers on it until a chip is attached. */
  at(bus: number, address: number): I2cWire {
    const wire = this.#wires.get(`${bus}:${address}`) ?? new I2cWire(address, noChip);
    this.#wires.set(`${bus}:${address}`, wire);
    return wire;
  }
}
