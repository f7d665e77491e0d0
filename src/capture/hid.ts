import type { HidBackend, HidInfo } from '../transport/hid/backend.js';
import { messageOf } from '../util/errors.js';
import { hexBytes } from '../util/text.js';
import { fromHex, Replies, type Tap } from './tap.js';

interface Device<Report> {
  info: HidInfo;
  /** Why the device could not be opened. */
  error?: string;
  /** Each entry is a request followed by the reports received after it. The first entry's request is empty. */
  exchanges: Report[][];
}

/** Formats a report as `03 88 cc f9 +60`, where the last number counts the zeros that pad it. */
function toText(report: Buffer): string {
  const end = report.findLastIndex((byte) => byte !== 0) + 1;
  return `${hexBytes(report.subarray(0, end))} +${report.length - end}`;
}

function fromText(text: string): Buffer {
  const [bytes = '', zeros] = text.split('+');
  return Buffer.concat([fromHex(bytes), Buffer.alloc(Number(zeros))]);
}

export const hidTap: Tap<HidBackend, Device<string>[]> = {
  record(hid, serials) {
    const devices = new Map<string, Device<Buffer>>();
    const deviceOf = (info: HidInfo): Device<Buffer> => {
      const device = devices.get(info.path) ?? { info, exchanges: [[Buffer.alloc(0)]] };
      devices.set(info.path, device);
      serials.add(info.serial);
      return device;
    };
    const backend: HidBackend = {
      list: async (wanted) => (await hid.list(wanted)).map((info) => (deviceOf(info), info)),
      async open(info, handlers) {
        const device = deviceOf(info);
        const report = (bytes: Buffer): void => {
          device.exchanges.at(-1)?.push(Buffer.from(bytes));
          handlers.report(bytes);
        };
        const port = await hid.open(info, { report, gone: (cause) => handlers.gone(cause) }).catch((error) => {
          device.error = messageOf(error);
          throw error;
        });
        return {
          write(request) {
            device.exchanges.push([Buffer.from(request)]);
            return port.write(request);
          },
          close: () => port.close(),
        };
      },
    };
    const serialize = (device: Device<Buffer>): Device<string> => ({
      ...device,
      exchanges: device.exchanges.map((reports) => reports.map((report) => toText(serials.maskBytes(report)))),
    });
    return { backend, finish: () => (devices.size > 0 ? Array.from(devices.values(), serialize) : undefined) };
  },

  replay: (devices) => ({
    list: (wanted) =>
      Promise.resolve(devices.map(({ info }) => info).filter((info) => wanted(info.vendorId, info.productId))),
    open({ path }, handlers) {
      const { error, exchanges = [] } = devices.find(({ info }) => info.path === path) ?? {};
      if (error) return Promise.reject(new Error(error));
      const recorded = new Replies<string[]>();
      for (const [request = '', ...replies] of exchanges) recorded.add(request, replies);
      const respond = (request: Buffer): Promise<void> => {
        const replies = recorded.next(toText(request)) ?? [];
        return Promise.resolve().then(() => replies.forEach((reply) => handlers.report(fromText(reply))));
      };
      return respond(Buffer.alloc(0)).then(() => ({ write: respond, close: () => Promise.resolve() }));
    },
  }),
};
