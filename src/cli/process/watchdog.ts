import { messageOf } from '../../util/errors.js';
import type { Log } from '../../util/log.js';
import { require } from '../../util/require.js';

interface Koffi {
  load(library: null): { func(declaration: string): (...values: (number | Buffer)[]) => number };
}

const AF_UNIX = 1;
const SOCK_DGRAM = 2;
const SOCK_CLOEXEC = 0x80000;
const MSG_DONTWAIT = 0x40;

/** systemd listens on a Unix datagram socket, which Node cannot open itself. */
function notifier(path: string, message: string): () => void {
  const libc = (require('koffi') as Koffi).load(null);
  const socket = libc.func('int socket(int, int, int)')(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  if (socket < 0) throw new Error('no socket could be opened');
  const sendTo = libc.func('long sendto(int, const void *, size_t, int, const void *, unsigned int)');
  const address = Buffer.concat([Buffer.from(Uint16Array.of(AF_UNIX).buffer), Buffer.from(path.replace(/^@/, '\0'))]);
  const bytes = Buffer.from(message);
  return () => void sendTo(socket, bytes, bytes.length, MSG_DONTWAIT, address, address.length);
}

/** Tells systemd that the event loop runs. If it stalls, systemd kills the bridge and has its fans restored. */
export function feedWatchdog({ NOTIFY_SOCKET, WATCHDOG_USEC, WATCHDOG_PID }: NodeJS.ProcessEnv, log: Log): void {
  const isForUs = WATCHDOG_PID === undefined || Number(WATCHDOG_PID) === process.pid;
  if (!NOTIFY_SOCKET || !(Number(WATCHDOG_USEC) > 0) || !isForUs) return;
  try {
    const feed = notifier(NOTIFY_SOCKET, 'WATCHDOG=1');
    feed();
    setInterval(feed, Number(WATCHDOG_USEC) / 3000).unref();
  } catch (error) {
    log.error(`cannot feed systemd's watchdog (${messageOf(error)}); reinstall, or set WatchdogSec=0 in the unit`);
  }
}
