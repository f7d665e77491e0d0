import { formatNumber } from '../../model/channel.js';
import { withTimeout } from '../../util/time.js';
import type { VcioBackend, VcioCommand } from './backend.js';

/** The last call of each backend. A call that hangs outlives its session, so no session can keep this. */
const lastCalls = new WeakMap<VcioBackend, Promise<true>>();

/** Asks the firmware, one call at a time. No call is made while an earlier one hangs, since each would block a thread. */
export async function askFirmware(vcio: VcioBackend, command: VcioCommand, timeoutMs: number): Promise<string> {
  const earlier = lastCalls.get(vcio);
  if (!earlier || (await withTimeout(timeoutMs, earlier, false))) {
    const call = vcio.call(command);
    const ended = (): true => true;
    lastCalls.set(vcio, call.then(ended, ended));
    const answer = await withTimeout(timeoutMs, call, undefined);
    if (answer !== undefined) return answer;
  }
  throw new Error(
    `the firmware has not answered within ${formatNumber(timeoutMs / 1000)} s, and is left alone until it does; ` +
      'if that lasts, reboot the Pi',
  );
}
