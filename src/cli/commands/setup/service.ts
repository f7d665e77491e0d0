import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Config } from '../../../config/schema.js';
import { Topics } from '../../../outputs/topics.js';
import { withTimeout } from '../../../util/time.js';
import { installed } from '../../installed-service.js';
import { connectToAnyNode } from '../broker-nodes.js';

const startTimeoutMs = 90_000;

export function runCommand(command: string, ...args: string[]): { ok: boolean; output: string } {
  // After "su", the system's folders are not in the path.
  const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin:/sbin` };
  const { status, stdout, stderr, error } = spawnSync(command, args, { encoding: 'utf8', env });
  return { ok: status === 0, output: error?.message ?? `${stdout}${stderr}`.trim() };
}

/** The id of the service's group, if its user exists. */
export function serviceGroup(): number | undefined {
  const { ok, output } = runCommand('id', '-g', installed.user);
  return ok ? Number(output) : undefined;
}

/** Why there is no service to start, if there is none. */
export function whyNoService(): string | undefined {
  const installer = 'the Debian package or config/install-service.sh makes';
  if (!existsSync('/run/systemd/system')) return 'systemd does not run here';
  if (serviceGroup() === undefined) return `there is no user ${installed.user}, which ${installer}`;
  return runCommand('systemctl', 'cat', installed.unit).ok
    ? undefined
    : `there is no ${installed.unit}, which ${installer}`;
}

function serviceError(what: string): Error {
  const log = runCommand('journalctl', '--no-pager', '-o', 'cat', '-n', '8', '-u', installed.unit).output;
  return new Error(`The config is saved, but ${what}. The end of "journalctl -u hwmon2mqtt":\n${log}`);
}

/** Restarts the service and enables it at boot. With `ifRunning`, a stopped service is left as it is. */
export function restartService(ifRunning = false): void {
  const steps = ifRunning ? ['try-restart'] : ['enable', 'restart'];
  for (const step of [['daemon-reload'], ...steps.map((verb) => [verb, installed.unit])]) {
    const { ok, output } = runCommand('systemctl', ...step);
    if (!ok) throw serviceError(`"systemctl ${step.join(' ')}" failed: ${output}`);
  }
}

async function isOnlineAtBroker(config: Config): Promise<boolean> {
  const { client } = await connectToAnyNode(config);
  const online = new Promise<boolean>((resolve) =>
    client.on('message', (_topic, payload) => payload.toString() === 'online' && resolve(true)),
  );
  client.subscribe(new Topics(config).status, () => {});
  return withTimeout(3000, online, false).finally(() => client.end(true));
}

/** Waits for the service's `online` status. Setup tested the broker as root, but the service is a sandboxed user. */
export async function awaitOnline(config: Config): Promise<void> {
  const deadline = performance.now() + startTimeoutMs;
  // The embedded broker refuses connections until the service is up.
  while (!(await isOnlineAtBroker(config).catch(() => sleep(1000, false)))) {
    if (!runCommand('systemctl', 'is-active', installed.unit).ok) throw serviceError('the service stopped');
    if (performance.now() > deadline) throw serviceError('the service has not come online at the broker');
  }
}
