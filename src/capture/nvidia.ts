import type { CardReply, NvidiaBackend } from '../transport/nvidia/backend.js';
import { messageOf } from '../util/errors.js';
import { Replies, type Tap } from './tap.js';

/** A string is the message of the error that the request failed with. */
type Outcome = CardReply | string;

interface Recording {
  /** What `whyUnavailable` returned. */
  obstacle?: string;
  /** By PCI address. The library is not asked for a card's serial number or UUID. */
  cards: Record<string, Outcome[]>;
}

export const nvidiaTap: Tap<NvidiaBackend, Recording> = {
  record(nvidia) {
    const replies = new Replies<Outcome>();
    let obstacle: string | undefined;
    const backend: NvidiaBackend = {
      whyUnavailable: async () => (obstacle = await nvidia.whyUnavailable()),
      async open() {
        const port = await nvidia.open();
        return {
          async query(request, timeoutMs) {
            const pending = port.query(request, timeoutMs);
            replies.add(request.address, await pending.catch(messageOf));
            return pending;
          },
          close: () => port.close(),
        };
      },
    };
    const finish = () =>
      obstacle || Object.keys(replies.all()).length > 0 ? { obstacle, cards: replies.all() } : undefined;
    return { backend, finish };
  },

  replay({ obstacle, cards }) {
    const replies = new Replies(Object.entries(cards));
    function query({ address }: { address: string }): Promise<CardReply> {
      const outcome = replies.next(address) ?? 'this card was not recorded';
      return typeof outcome === 'string' ? Promise.reject(new Error(outcome)) : Promise.resolve(outcome);
    }
    return {
      whyUnavailable: () => Promise.resolve(obstacle),
      open: () => Promise.resolve({ query, close() {} }),
    };
  },
};
