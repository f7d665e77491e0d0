import type { IpmiBackend, IpmiReply, IpmiRequest } from '../transport/ipmi/backend.js';
import { messageOf } from '../util/errors.js';
import { hexBytes } from '../util/text.js';
import { fromHex, Replies, type Tap } from './tap.js';

interface Recording {
  /** Why the device could not be opened. */
  error?: string;
  /** The replies, by LUN, function, command and data. None of the allowed commands returns a serial number. */
  exchanges: Record<string, string[]>;
}

/** The completion code that the kernel reports when a BMC does not reply. */
const timedOut = 'c3';

const toText = ({ lun, netfn, command, data }: IpmiRequest): string => hexBytes([lun, netfn, command, ...data]);

export const ipmiTap: Tap<IpmiBackend, Recording> = {
  record(ipmi) {
    const exchanges: { id: number; request: string; reply: string }[] = [];
    let error: string | undefined;
    const backend: IpmiBackend = {
      async open() {
        const port = await ipmi.open().catch((reason) => {
          error = messageOf(reason);
          throw reason;
        });
        return {
          send(id, request) {
            exchanges.push({ id, request: toText(request), reply: timedOut });
            port.send(id, request);
          },
          async receive(waitMs) {
            const reply = await port.receive(waitMs);
            const last = exchanges.at(-1);
            if (reply && reply.id === last?.id) last.reply = hexBytes(reply.data);
            return reply;
          },
          close: () => port.close(),
        };
      },
    };
    function finish(): Recording | undefined {
      const replies = new Replies<string>();
      for (const { request, reply } of exchanges) replies.add(request, reply);
      return error || exchanges.length > 0 ? { error, exchanges: replies.all() } : undefined;
    }
    return { backend, finish };
  },

  replay: ({ error, exchanges }) => ({
    open() {
      if (error) return Promise.reject(new Error(error));
      const replies = new Replies(Object.entries(exchanges));
      let reply: IpmiReply | undefined;
      return Promise.resolve({
        send(id, request) {
          const data = fromHex(replies.next(toText(request)) ?? timedOut);
          reply = { id, netfn: request.netfn + 1, command: request.command, data };
        },
        receive: () => Promise.resolve(reply),
        close() {},
      });
    },
  }),
};
