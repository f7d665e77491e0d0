import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Config } from '../../../config/schema.js';
import { brokerDialer, clientIdOf, connectOnce } from '../../../outputs/mqtt/wire/dial.js';
import { Topics } from '../../../outputs/topics.js';
import { withTimeout } from '../../../util/time.js';
import { installed } from '../../installed.js';

const startLimitMs = 90_000;

export function run(command: string, ...args: string[]): { ok: boolean; output: string } {
  // After "su", the system's folders are not in the path.
  const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin:/sbin` };
  const { status, stdout, stderr, error } = spawnSync(command, args, { encoding: 'utf8', env });
  return { ok: status === 0, output: error?.message ?? `${stdout}${stderr}`.trim() };
}

/** The number of the service's group, if there is such a user. */
export function serviceGroup(): number | undefined {
  const { ok, output } = run('id', '-g', installed.user);
  return ok ? Number(output) : undefined;
}

/** Why there is no service to start, if there is none. */
export function whyNoService(): string | undefined {
  const mend = 'the Debian package or config/install-service.sh makes';
  if (!existsSync('/run/systemd/system')) return 'systemd does not run here';
  if (serviceGroup() === undefined) return `there is no user ${installed.user}, which ${mend}`;
  return run('systemctl', 'cat', installed.unit).ok ? undefined : `there is no ${installed.unit}, which ${mend}`;
}

function failure(what: string): Error {
  const log = run('journalctl', '--no-pager', '-o', 'cat', '-n', '8', '-u', installed.unit).output;
  return new Error(`The config is saved, but ${what}. The end of "journalctl -u hwmon2mqtt":\n${log}`);
}

/** Starts the service anew, now and at each boot. With `ifRunning`, one that is off stays off. */
export function restartService(ifRunning = false): void {
  const steps = ifRunning ? ['try-restart'] : ['enable', 'restart'];
  for (const step of [['daemon-reload'], ...steps.map((verb) => [verb, installed.unit])]) {
    const { ok, output } = run('systemctl', ...step);
    if (!ok) throw failure(`"systemctl ${step.join(' ')}" failed: ${output}`);
  }
}

async function seenOnline(config: Config): Promise<boolean> {
  const client = await connectOnce(brokerDialer(config), clientIdOf(config));
  const online = new Promise<boolean>((resolve) =>
    client.on('message', (_topic, payload) => payload.toString() === 'online' && resolve(true)),
  );
  client.subscribe(new Topics(config).status, () => {});
  return withTimeout(3000, online, false).finally(() => client.end(true));
}

/** Root proved the path, but the service is another user in a sandbox. So it is heard from at the broker too. */
export async function awaitOnline(config: Config): Promise<void> {
  const deadline = performance.now() + startLimitMs;
  // The embedded broker refuses connections until the service is up.
  while (!(await seenOnline(config).catch(() => sleep(1000, false)))) {
    if (!run('systemctl', 'is-active', installed.unit).ok) throw failure('the service stopped');
    if (performance.now() > deadline) throw failure('the service has not come online at the broker');
  }
}
