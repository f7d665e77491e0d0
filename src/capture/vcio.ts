import type { VcioBackend } from '../transport/vcio/backend.js';
import { messageOf } from '../util/errors.js';
import { Replies, type Tap } from './tap.js';

type Outcome = string | { error: string };

interface Recording {
  /** What `whyUnavailable` returned. */
  obstacle?: string;
  /** By command. Neither command's answer holds a serial number. */
  answers: Record<string, Outcome[]>;
}

export const vcioTap: Tap<VcioBackend, Recording> = {
  record(vcio) {
    const answers = new Replies<Outcome>();
    let obstacle: string | undefined;
    const backend: VcioBackend = {
      get stuck() {
        return vcio.stuck;
      },
      whyUnavailable: async () => (obstacle = await vcio.whyUnavailable()),
      async call(command) {
        const pending = vcio.call(command);
        answers.add(command, await pending.catch((error) => ({ error: messageOf(error) })));
        return pending;
      },
    };
    const finish = () =>
      obstacle || Object.keys(answers.all()).length > 0 ? { obstacle, answers: answers.all() } : undefined;
    return { backend, finish };
  },

  replay({ obstacle, answers }) {
    const recorded = new Replies(Object.entries(answers));
    return {
      stuck: false,
      whyUnavailable: () => Promise.resolve(obstacle),
      call(command) {
        const outcome = recorded.next(command) ?? { error: obstacle ?? 'no answer was recorded' };
        return typeof outcome === 'string' ? Promise.resolve(outcome) : Promise.reject(new Error(outcome.error));
      },
    };
  },
};
