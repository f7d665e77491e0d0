import { closeSync, openSync } from 'node:fs';
import { constants, endianness } from 'node:os';
import { getSystemErrorName } from 'node:util';
import type Koffi from 'koffi';
import { codeOf } from '../../util/errors.js';
import { require } from '../../util/require.js';
import { advice, packageOnly } from '../../util/advice.js';
import { howToGrant } from '../access.js';
import type { IpmiPort, IpmiReply } from './backend.js';

const path = '/dev/ipmi0';
/** Each wait blocks a thread, and the process cannot exit until that returns. */
const maxWaitMs = 100;
const [maxReplyBytes, maxAddressBytes] = [272, 40];
const [responseType, readable] = [1, 1];

/** The calls of Linux's `ipmi_devintf`. */
function declareCalls() {
  const koffi = require('koffi') as typeof Koffi;
  const libc = koffi.load(null);
  const message = koffi.struct({ netfn: 'uint8_t', cmd: 'uint8_t', data_len: 'uint16_t', data: 'void *' });
  const common = { addr: 'void *', addr_len: 'unsigned int', msgid: 'long', msg: message };
  const [request, reply] = [koffi.struct(common), koffi.struct({ recv_type: 'int', ...common })];
  const pollfd = koffi.struct({ fd: 'int', events: 'short', revents: 'short' });
  // These architectures put an ioctl's direction in other bits.
  const readDirection = /^(ppc|mips)/.test(process.arch) ? 0x4000_0000 : 0x8000_0000;
  const ioctlNumber = (direction: number, size: number, command: number): number =>
    direction + (size << 16) + 0x6900 + command;
  return {
    errno: () => koffi.errno(),
    sendNumber: ioctlNumber(readDirection, koffi.sizeof(request), 13),
    receiveNumber: ioctlNumber(0xc000_0000, koffi.sizeof(reply), 11),
    send: libc.func('ioctl', 'int', ['int', 'unsigned long', koffi.pointer(request)]),
    receive: libc.func('ioctl', 'int', ['int', 'unsigned long', koffi.inout(koffi.pointer(reply))]),
    poll: libc.func('poll', 'int', [koffi.pointer(pollfd), 'unsigned long', 'int']),
  };
}

let declared: ReturnType<typeof declareCalls> | undefined;

function openNode(): number {
  try {
    return openSync(path, 'r');
  } catch (error) {
    const code = codeOf(error);
    const problem =
      code === 'EACCES' || code === 'EPERM'
        ? `no permission to open ${path}, which gives full control of the BMC; to allow it, ${howToGrant('ipmi')}`
        : `cannot open ${path} (${code}); if this machine has a BMC, ${advice({ usual: 'run "modprobe -a ipmi_devintf ipmi_si ipmi_ssif"', addon: packageOnly })}`;
    throw new Error(problem, { cause: error });
  }
}

/** The address of the BMC itself, on the system interface. */
function addressOf(lun: number): Buffer {
  const bytes = endianness() === 'LE' ? [0x0c, 0, 0, 0, 0x0f, 0] : [0, 0, 0, 0x0c, 0, 0x0f];
  return Buffer.from([...bytes, lun, 0]);
}

export function openIpmiDevice(): IpmiPort {
  const calls = (declared ??= declareCalls());
  const fd = openNode();
  const [address, bytes] = [Buffer.alloc(maxAddressBytes), Buffer.alloc(maxReplyBytes)];
  const failure = (errno: number): Error =>
    new Error(`${path} failed (${getSystemErrorName(-errno)}); the kernel's log may say why`);

  function dequeueReply(): IpmiReply | undefined {
    const msg = { netfn: 0, cmd: 0, data_len: bytes.length, data: bytes };
    const reply = { recv_type: 0, addr: address, addr_len: address.length, msgid: 0, msg };
    if (calls.receive(fd, calls.receiveNumber, reply) === -1) {
      const errno = calls.errno();
      const { EAGAIN, EINTR, EMSGSIZE } = constants.errno;
      if (errno === EAGAIN || errno === EINTR || errno === EMSGSIZE) return undefined;
      throw failure(errno);
    }
    if (reply.recv_type !== responseType) return undefined;
    const { netfn, cmd: command, data_len } = reply.msg;
    return { id: Number(reply.msgid), netfn, command, data: Buffer.from(bytes.subarray(0, data_len)) };
  }

  return {
    send(id, { netfn, command, lun, data }) {
      const addr = addressOf(lun);
      const msg = { netfn, cmd: command, data_len: data.length, data: Buffer.from([...data, 0]) };
      if (calls.send(fd, calls.sendNumber, { addr, addr_len: addr.length, msgid: id, msg }) === -1)
        throw failure(calls.errno());
    },
    async receive(waitMs) {
      const wait = Math.ceil(Math.min(waitMs, maxWaitMs));
      await new Promise((resolve) => void calls.poll.async({ fd, events: readable, revents: 0 }, 1, wait, resolve));
      return dequeueReply();
    },
    close: () => closeSync(fd),
  };
}
