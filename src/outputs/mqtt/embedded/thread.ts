// The entry point of the embedded broker's thread.
import { createHash, timingSafeEqual } from 'node:crypto';
import { createServer } from 'node:net';
import { parentPort, workerData } from 'node:worker_threads';
import { systemDisk } from '../../../state/disk.js';
import { stateFault } from '../../../state/faults.js';
import { asError, messageOf } from '../../../util/errors.js';
import { quote } from '../../../util/text.js';
import { listen } from '../../listen.js';
import { createAedes } from './aedes-fixes.js';
import type { ClientSocket } from './client-socket.js';
import { keepRetainedOnDisk } from './retained-file.js';
import { RetainedStore } from './retained.js';
import type { FromBroker, ThreadSettings, ToBroker } from './thread-messages.js';
import { sparingly } from './warnings.js';

const { listening, username, password = '', stateFolder, ownFilters } = workerData as ThreadSettings;
const tell = (message: FromBroker): void => parentPort?.postMessage(message);
const log = {
  info: (text: string) => tell({ type: 'log', level: 'info', text }),
  warn: (text: string) => tell({ type: 'log', level: 'warn', text }),
};
const warn = sparingly(log.warn);

function sameSecret(given: Buffer | undefined, expected: string): boolean {
  const digest = (text: Buffer | string): Buffer => createHash('sha256').update(text).digest();
  return timingSafeEqual(digest(given ?? ''), digest(expected));
}

/** The username that was given is not shown, since people type passwords there. */
function loginProblem(name: string | undefined, secret: Buffer | undefined): string | undefined {
  if (!username) return undefined;
  if (name === undefined) return 'it gave no login; give it broker.username and broker.password';
  if (name !== username) return 'its username is not broker.username';
  return sameSecret(secret, password) ? undefined : 'its password is not broker.password';
}

const retained = new RetainedStore(warn);
retained.ownFilters = ownFilters;
const disk = systemDisk(stateFolder);
const saveRetained = await keepRetainedOnDisk(retained, disk, log);
const pong = (): void => tell({ type: 'pong', stateFault: stateFault(disk) });
// A file that cannot be read is reported at once, in time for the first summary.
pong();
const broker = await createAedes(
  {
    authenticate({ id, conn }, name, secret, done) {
      const { address } = conn as unknown as ClientSocket;
      const problem = loginProblem(name, secret);
      if (problem) warn('login', `refuses client ${quote(id)} from ${address}, since ${problem}`, address);
      done(null, !problem);
    },
  },
  retained,
  warn,
);
const server = createServer({ noDelay: true }, (socket) => broker.handle(socket));

/** Ends this thread, not the process. */
const saveAndExit = (): void => void saveRetained().finally(() => process.exit());

function fail(cause: string): void {
  tell({ type: 'failed', cause });
  saveAndExit();
}

process.on('uncaughtException', (error) => fail(`an internal error; please report it: ${asError(error).stack}`));
parentPort?.on('message', (message: ToBroker) => {
  if (message.type === 'close') {
    server.close();
    // The wills of the clients are published first, so that none of them is saved as online.
    broker.close(saveAndExit);
  } else {
    retained.ownFilters = message.ownFilters;
    pong();
  }
});
await listen(server, listening).then(
  (address) => tell({ type: 'listening', address }),
  (error) => fail(messageOf(error)),
);
