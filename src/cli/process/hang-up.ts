import { closeSync, openSync } from 'node:fs';
import { isatty } from 'node:tty';
import { sleep } from '../../util/time.js';

/** A shell forwards SIGHUP a moment before its terminal closes. */
const terminalCloseDelayMs = 300;

function hasControllingTerminal(): boolean {
  try {
    closeSync(openSync('/dev/tty', 'r'));
    return true;
  } catch {
    return false;
  }
}

/** SIGHUP asks for a reload, unless the terminal that the bridge was started on has gone. */
export function onHangUp(handlers: { reload(): void; stop(): void }): void {
  const terminals = [0, 1, 2].filter((descriptor) => isatty(descriptor));
  const hadControllingTerminal = terminals.length > 0 && hasControllingTerminal();
  const isGone = (): boolean =>
    terminals.some((descriptor) => !isatty(descriptor)) || (hadControllingTerminal && !hasControllingTerminal());
  const decide = async (): Promise<void> => {
    if (terminals.length > 0 && !isGone()) await sleep(terminalCloseDelayMs);
    if (isGone()) handlers.stop();
    else handlers.reload();
  };
  process.on('SIGHUP', () => void decide());
}
