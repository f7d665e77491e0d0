import { constants } from 'node:os';
import type { Log } from '../../util/log.js';

const stopSignals = ['SIGTERM', 'SIGINT', 'SIGQUIT'] as const;
/** These signals also end a process. Nobody asked for a stop, so the bridge exits with a failure and gets restarted. */
const otherFatalSignals = [
  'SIGUSR2',
  'SIGALRM',
  'SIGVTALRM',
  'SIGXCPU',
  'SIGIO',
  'SIGPWR',
  'SIGSTKFLT',
  'SIGABRT',
] as const;

/** Calls `stop` with the exit status for each signal that would end the process, so that fans are restored. */
export function stopOnSignals(stop: (status: number) => void): void {
  for (const signal of stopSignals) process.on(signal, () => stop(0));
  for (const signal of otherFatalSignals) process.on(signal, () => stop(128 + constants.signals[signal]));
}

/**
 * Runs `work`, and lets a stop signal end the process only after that, so `work` must end soon once `interrupted`.
 * A repeated signal changes nothing, since sudo and npx pass on one that the terminal has already sent.
 */
export async function deferStopSignals<T>(work: (interrupted: AbortSignal) => Promise<T>): Promise<T> {
  const signals = [...stopSignals, 'SIGHUP'];
  const controller = new AbortController();
  let received: NodeJS.Signals | undefined;
  const interrupt = (signal: NodeJS.Signals): void =>
    controller.abort(new Error(`stopped by ${(received ??= signal)}`));
  for (const signal of signals) process.on(signal, interrupt);
  try {
    return await work(controller.signal);
  } finally {
    for (const signal of signals) process.off(signal, interrupt);
    // A shell leaves its loop or script only if the command was ended by the signal itself.
    if (received) process.kill(process.pid, received);
  }
}

/** Refuses Ctrl-Z while a fan is held, because a suspended bridge could not speed the fan up if the machine got hot. */
export function refuseSuspendWhileHoldingFans(holdsFans: () => boolean, log: Log): void {
  process.on('SIGTSTP', () => {
    if (holdsFans()) log.warn('not suspended, since a fan is held; Ctrl-C gives it back and stops');
    else process.kill(process.pid, 'SIGSTOP');
  });
}
