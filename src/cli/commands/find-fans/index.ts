import { existsSync, realpathSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { FanSystem } from '../../../core/fans/fan-system.js';
import { lockStateFolder } from '../../../state/lock.js';
import { internalErrorMessage, messageOf } from '../../../util/errors.js';
import { LockedError } from '../../../util/lock.js';
import type { AppContext } from '../../app-context.js';
import { inspect } from '../../assembly/devices.js';
import { installed } from '../../installed-service.js';
import { print, printNote } from '../../print.js';
import { onHangUp } from '../../process/hang-up.js';
import { refuseSuspendWhileHoldingFans, stopOnSignals } from '../../process/signals.js';
import { listingLines } from './listing.js';
import { planTrials, withoutWrites, type FanTrial } from './plan.js';
import { TrialRunner } from './trials.js';

/** Locks the state folder, and the service's too, since that drives the same fans whatever config is given here. */
async function lockOutBridges({ disk, config }: AppContext): Promise<() => void> {
  try {
    const unlock = await lockStateFolder(disk.folder, { create: true });
    const [own, ofService] = [disk.folder, installed.state].map((path) => existsSync(path) && realpathSync(path));
    if (!ofService || ofService === own || config.sysfs_root !== '/sys') return unlock;
    const unlockService = await lockStateFolder(ofService, { create: false });
    return () => [unlock, unlockService].forEach((release) => release());
  } catch (error) {
    if (!(error instanceof Error && error.cause instanceof LockedError)) throw error;
    const advice = `For the service, run "sudo systemctl stop ${installed.user}", and start it again afterwards`;
    const problem = `${error.cause.holder} is running and may be driving the fans, so stop it first`;
    throw new Error(`${problem}. ${advice}`, { cause: error });
  }
}

async function userAgrees(): Promise<boolean> {
  process.stderr.write('Go on? [y/N] ');
  for await (const answer of createInterface({ input: process.stdin })) return /^y(es)?$/i.test(answer.trim());
  return false;
}

/** Aborts with an error for whatever would end the process, so that a raised fan is given back first. */
function abortOnExit({ log }: AppContext, fans: FanSystem): AbortSignal {
  const controller = new AbortController();
  const stop = (): void => controller.abort(new Error('stopped before every fan was tried'));
  stopOnSignals(stop);
  onHangUp({ stop, reload() {} });
  process.on('uncaughtException', (error) => controller.abort(new Error(internalErrorMessage(error))));
  refuseSuspendWhileHoldingFans(() => fans.records.keys.length > 0, log);
  return controller.signal;
}

/** Returns whether all trials were made, and every fan is back as it was found. */
async function runTrials(app: AppContext, trials: readonly FanTrial[], fans: FanSystem): Promise<boolean> {
  let isComplete = true;
  await new TrialRunner(app, trials, fans, abortOnExit(app, fans)).run().catch((error: unknown) => {
    isComplete = false;
    printNote(messageOf(error));
  });
  await fans.close();
  for (const fan of fans.records.keys)
    printNote(`${fan} is not restored; the bridge's next start gives it back, and so does "hwmon2mqtt restore"`);
  return isComplete && fans.records.keys.length === 0;
}

async function findWhileLocked(original: AppContext, isAgreed: boolean): Promise<number> {
  const log = original.log.isLevelEnabled('debug') ? original.log : original.log.child({}, { level: 'warn' });
  const app = { ...original, log, config: withoutWrites(original.config) };
  const fans = new FanSystem(app.disk, log, app.config.sysfs_root);
  await fans.records.load();
  const [held] = fans.records.keys;
  if (held) throw new Error(`${held} is still held from an earlier run; run "hwmon2mqtt restore" first`);

  const { devices, trials } = await inspect(app, (registry) => {
    const devices = [...registry.devices.values()].filter(({ online }) => online);
    return { devices, trials: devices.flatMap(planTrials) };
  });
  const planned = trials.filter(({ problem }) => !problem);
  if (trials.length === 0)
    throw new Error('no hwmon chip has a fan duty that can be set; "hwmon2mqtt check" lists what was found');
  if (planned.length > 0) {
    printNote('Each of these will run at full speed for a few seconds, one after another, and is then given back:');
    for (const { deviceId, duty } of planned) printNote(`  ${deviceId}: ${duty}`);
    if (!isAgreed && !(await userAgrees())) {
      printNote('Nothing was changed. To go on without this question, add --yes.');
      return 1;
    }
    if (!(await runTrials(app, planned, fans))) return 1;
  }
  print(...listingLines(app.config, devices, trials));
  return trials.some(({ wasRaised }) => wasRaised) ? 0 : 1;
}

/** Finds which duty drives which fan by raising each in turn, and prints a listing for the config. */
export async function findFans(app: AppContext, isAgreed: boolean): Promise<number> {
  const unlock = await lockOutBridges(app);
  return findWhileLocked(app, isAgreed).finally(unlock);
}
