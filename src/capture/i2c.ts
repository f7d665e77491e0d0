import { pec } from '../codecs/pec.js';
import { I2cError, type Ability, type Failure, type I2cBackend, type I2cPort } from '../transport/i2c/backend.js';
import { messageOf } from '../util/errors.js';
import { hexBytes } from '../util/text.js';
import type { Serials } from './serials.js';
import { Answers, fromHex, type Tap } from './tap.js';

const [pageCommand, serialCommand] = [0x00, 0x9e];

interface Chip<Exchange> {
  bus: number;
  address: number;
  /** Why it could not be opened. */
  error?: string;
  abilities: Ability[];
  /** In text, `plain 88 /3: e8 f1 5c` or `readWord 8f /2: !nack`: how, what was sent, the bytes wanted, the outcome. */
  traffic: Exchange[];
}

interface Request {
  /** `plain`, or the SMBus transaction that the adapter frames. */
  how: string;
  sent: readonly number[];
  length: number;
}

interface Exchange extends Request {
  outcome: Buffer | Failure;
}

const textOf = ({ how, sent, length }: Request): string => `${how} ${hexBytes(sent)} /${length}`;

/** A port whose every call goes to `serve`, along with the same call to be made on another port. */
function portOf(
  abilities: ReadonlySet<Ability>,
  serve: (request: Request, pass: (port: I2cPort) => Promise<Buffer>) => Promise<Buffer>,
  close: () => void,
): I2cPort {
  return {
    abilities,
    transfer: (sent, length) => serve({ how: 'plain', sent, length }, (port) => port.transfer(sent, length)),
    smbus(transaction) {
      const { shape, command, data, length } = transaction;
      return serve({ how: shape, sent: [command, ...data], length }, (port) => port.smbus(transaction));
    },
    close,
  };
}

/** The text of a block reply. On plain I²C it has a count before it, and perhaps a checksum after it. */
function blockIn({ how }: Request, reply: Buffer): Buffer {
  return how === 'plain' ? reply.subarray(1, 1 + (reply[0] ?? 0)) : reply;
}

function masked(request: Request, reply: Buffer, serials: Serials): Buffer {
  const copy = Buffer.from(reply);
  const block = blockIn(request, copy);
  const text = serials.maskBytes(block);
  // A serial number in binary is known to nobody as text, even if some of its bytes are printable.
  const isText = /^[\0\xff]*([ -~]{4,}[\0\xff]*)?$/.test(text.toString('latin1'));
  block.set(request.sent[0] === serialCommand && !isText ? text.fill(0) : text);
  if (request.how === 'plain' && copy.length === block.length + 2) {
    // The checksum is linear, so this keeps it as right or as wrong as it was.
    const change = pec(block.map((byte, at) => byte ^ reply.readUInt8(1 + at)));
    copy.writeUInt8(copy.readUInt8(block.length + 1) ^ change, block.length + 1);
  }
  return copy;
}

/** Keeps the pages apart, so that a capture still answers a driver that has come to ask in another order. */
function pageTracker(): (request: string, taken: boolean) => string {
  let page = '00';
  const selection = new RegExp(`^(?:plain|writeByte) ${hexBytes([pageCommand])} (\\w\\w).* /0$`);
  return (request, taken) => {
    const selected = selection.exec(request)?.[1];
    if (selected && taken) page = selected;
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
        const serve = async (request: Request, pass: (port: I2cPort) => Promise<Buffer>): Promise<Buffer> => {
          const reply = await pass(port).catch((error) => {
            if (error instanceof I2cError) chip.traffic.push({ ...request, outcome: error.failure });
            throw error;
          });
          chip.traffic.push({ ...request, outcome: Buffer.from(reply) });
          if (request.sent[0] === serialCommand) serials.add(/[ -~]+/.exec(blockIn(request, reply).toString())?.[0]);
          return reply;
        };
        return portOf(port.abilities, serve, () => port.close());
      },
    };
    const line = ({ outcome, ...request }: Exchange): string =>
      `${textOf(request)}: ${typeof outcome === 'string' ? `!${outcome}` : hexBytes(masked(request, outcome, serials))}`;
    const shown = (chip: Chip<Exchange>): Chip<string> => ({ ...chip, traffic: chip.traffic.map(line) });
    return { backend, finish: () => (chips.length > 0 ? chips.map(shown) : undefined) };
  },

  replay: (chips) => ({
    stuck: false,
    open(bus, address) {
      const chip = chips.find((known) => known.bus === bus && known.address === address);
      if (!chip || chip.error) return Promise.reject(new Error(chip?.error ?? 'the capture has no such chip'));
      const answers = new Answers<string>();
      const [recorded, asked] = [pageTracker(), pageTracker()];
      for (const line of chip.traffic) {
        const [request = '', outcome = ''] = line.split(': ');
        answers.add(recorded(request, !outcome.startsWith('!')), outcome);
      }
      const serve = (request: Request): Promise<Buffer> => {
        const outcome = answers.next(asked(textOf(request), false)) ?? '!nack';
        if (outcome.startsWith('!')) return Promise.reject(new I2cError(outcome.slice(1) as Failure));
        asked(textOf(request), true);
        return Promise.resolve(fromHex(outcome));
      };
      return Promise.resolve(portOf(new Set(chip.abilities), serve, () => {}));
    },
  }),
};
