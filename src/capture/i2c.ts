import { pec } from '../codecs/pec.js';
import { I2cError, type Ability, type I2cFailure, type I2cBackend, type I2cPort } from '../transport/i2c/backend.js';
import { messageOf } from '../util/errors.js';
import { hexBytes } from '../util/text.js';
import type { Serials } from './serials.js';
import { fromHex, Replies, type Tap } from './tap.js';

const [pageCommand, serialCommand] = [0x00, 0x9e];

interface Chip<Exchange> {
  bus: number;
  address: number;
  /** Why the chip could not be opened. */
  error?: string;
  abilities: Ability[];
  /** As text, `plain 88 /3: e8 f1 5c` or `readWord 8f /2: !nack`: method, bytes sent, bytes wanted and outcome. */
  traffic: Exchange[];
}

interface Request {
  /** `plain`, or the SMBus transaction that the adapter frames. */
  method: string;
  sent: readonly number[];
  length: number;
}

interface Exchange extends Request {
  outcome: Buffer | I2cFailure;
}

const toText = ({ method, sent, length }: Request): string => `${method} ${hexBytes(sent)} /${length}`;

/** A port that gives every request to `handle`, along with a function that makes the same call on a real port. */
function proxyPort(
  abilities: ReadonlySet<Ability>,
  handle: (request: Request, forward: (port: I2cPort) => Promise<Buffer>) => Promise<Buffer>,
  close: () => void,
): I2cPort {
  return {
    abilities,
    transfer: (sent, length) => handle({ method: 'plain', sent, length }, (port) => port.transfer(sent, length)),
    smbus(transaction) {
      const { type, command, data, length } = transaction;
      return handle({ method: type, sent: [command, ...data], length }, (port) => port.smbus(transaction));
    },
    close,
  };
}

/** The data of a block reply. On plain I²C a count precedes the data, and a checksum may follow. */
function blockData({ method }: Request, reply: Buffer): Buffer {
  return method === 'plain' ? reply.subarray(1, 1 + (reply[0] ?? 0)) : reply;
}

function maskReply(request: Request, reply: Buffer, serials: Serials): Buffer {
  const copy = Buffer.from(reply);
  const block = blockData(request, copy);
  const text = serials.maskBytes(block);
  // A binary serial number cannot be masked as text, even if some of its bytes are printable, so it is zeroed.
  const isText = /^[\0\xff]*([ -~]{4,}[\0\xff]*)?$/.test(text.toString('latin1'));
  block.set(request.sent[0] === serialCommand && !isText ? text.fill(0) : text);
  if (request.method === 'plain' && copy.length === block.length + 2) {
    // The checksum is linear, so this update leaves a valid checksum valid and an invalid one invalid.
    const change = pec(block.map((byte, at) => byte ^ reply.readUInt8(1 + at)));
    copy.writeUInt8(copy.readUInt8(block.length + 1) ^ change, block.length + 1);
  }
  return copy;
}

/** Prefixes each request with the selected PMBus page, so that a replay works if the order of reads has changed. */
function pageTracker(): (request: string, succeeded: boolean) => string {
  let page = '00';
  const selection = new RegExp(`^(?:plain|writeByte) ${hexBytes([pageCommand])} (\\w\\w).* /0$`);
  return (request, succeeded) => {
    const selected = selection.exec(request)?.[1];
    if (selected && succeeded) page = selected;
    return selected ? request : `${page} ${request}`;
  };
}

export const i2cTap: Tap<I2cBackend, Chip<string>[]> = {
  record(i2c, serials) {
    const chips: Chip<Exchange>[] = [];
    const backend: I2cBackend = {
      get stuck() {
        return i2c.stuck;
      },
      async open(bus, address) {
        const chip: Chip<Exchange> = { bus, address, abilities: [], traffic: [] };
        chips.push(chip);
        const port = await i2c.open(bus, address).catch((error) => {
          chip.error = messageOf(error);
          throw error;
        });
        chip.abilities = [...port.abilities];
        const handle = async (request: Request, forward: (port: I2cPort) => Promise<Buffer>): Promise<Buffer> => {
          const reply = await forward(port).catch((error) => {
            if (error instanceof I2cError) chip.traffic.push({ ...request, outcome: error.failure });
            throw error;
          });
          chip.traffic.push({ ...request, outcome: Buffer.from(reply) });
          if (request.sent[0] === serialCommand) serials.add(/[ -~]+/.exec(blockData(request, reply).toString())?.[0]);
          return reply;
        };
        return proxyPort(port.abilities, handle, () => port.close());
      },
    };
    const formatExchange = ({ outcome, ...request }: Exchange): string =>
      `${toText(request)}: ${typeof outcome === 'string' ? `!${outcome}` : hexBytes(maskReply(request, outcome, serials))}`;
    const serialize = (chip: Chip<Exchange>): Chip<string> => ({ ...chip, traffic: chip.traffic.map(formatExchange) });
    return { backend, finish: () => (chips.length > 0 ? chips.map(serialize) : undefined) };
  },

  replay: (chips) => ({
    stuck: false,
    open(bus, address) {
      const chip = chips.find((known) => known.bus === bus && known.address === address);
      if (!chip || chip.error) return Promise.reject(new Error(chip?.error ?? 'the capture has no such chip'));
      const replies = new Replies<string>();
      const [recorded, replayed] = [pageTracker(), pageTracker()];
      for (const line of chip.traffic) {
        const [request = '', outcome = ''] = line.split(': ');
        replies.add(recorded(request, !outcome.startsWith('!')), outcome);
      }
      const handle = (request: Request): Promise<Buffer> => {
        const outcome = replies.next(replayed(toText(request), false)) ?? '!nack';
        if (outcome.startsWith('!')) return Promise.reject(new I2cError(outcome.slice(1) as I2cFailure));
        replayed(toText(request), true);
        return Promise.resolve(fromHex(outcome));
      };
      return Promise.resolve(proxyPort(new Set(chip.abilities), handle, () => {}));
    },
  }),
};
