import type { IpmiBackend, IpmiReply, IpmiRequest } from '../transport/ipmi/backend.js';
import { messageOf } from '../util/errors.js';
import { hexBytes } from '../util/text.js';
import { Answers, fromHex, type Tap } from './tap.js';

interface Recording {
  /** Why the device could not be opened. */
  error?: string;
  /** The replies to each LUN, function, command and data. No command that is sent gives a serial number. */
  exchanges: Record<string, string[]>;
}

/** What the kernel makes of a BMC's silence. */
const timedOut = 'c3';

const textOf = ({ lun, netfn, command, data }: IpmiRequest): string => hexBytes([lun, netfn, command, ...data]);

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
            exchanges.push({ id, request: textOf(request), reply: timedOut });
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
      const answers = new Answers<string>();
      for (const { request, reply } of exchanges) answers.add(request, reply);
      return error || exchanges.length > 0 ? { error, exchanges: answers.all() } : undefined;
    }
    return { backend, finish };
  },

  replay: ({ error, exchanges }) => ({
    open() {
      if (error) return Promise.reject(new Error(error));
      const answers = new Answers(Object.entries(exchanges));
      let reply: IpmiReply | undefined;
      return Promise.resolve({
        send(id, request) {
          const data = fromHex(answers.next(textOf(request)) ?? timedOut);
          reply = { id, netfn: request.netfn + 1, command: request.command, data };
        },
        receive: () => Promise.resolve(reply),
        close() {},
      });
    },
  }),
};
