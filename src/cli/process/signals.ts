import { constants } from 'node:os';
import type { Log } from '../../util/log.js';

const asksToStop = ['SIGTERM', 'SIGINT', 'SIGQUIT'] as const;
/** These end a process too. Nobody asked for a stop, so the status says failure, and a supervisor starts it again. */
const stray = ['SIGUSR2', 'SIGALRM', 'SIGVTALRM', 'SIGXCPU', 'SIGIO', 'SIGPWR', 'SIGSTKFLT', 'SIGABRT'] as const;

/** Turns each signal that would end the process into a call of `stop` with the exit status, so that fans are restored. */
export function stopOnSignals(stop: (status: number) => void): void {
  for (const signal of asksToStop) process.on(signal, () => stop(0));
  for (const signal of stray) process.on(signal, () => stop(128 + constants.signals[signal]));
}

/** A suspended bridge would leave its fans slow with nobody watching. */
export function guardSuspension(holdsFans: () => boolean, log: Log): void {
  process.on('SIGTSTP', () => {
    if (holdsFans()) log.warn('not suspended, since a fan is held; Ctrl-C gives it back and stops');
    else process.kill(process.pid, 'SIGSTOP');
  });
}
