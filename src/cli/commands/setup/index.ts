import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { configVariable } from '../../../config/environment.js';
import type { Config } from '../../../config/schema.js';
import { energyChannels } from '../../../core/observers/energy.js';
import { systemDisk } from '../../../state/disk.js';
import type { Hardware } from '../../../transport/hardware.js';
import { createLog } from '../../../util/log.js';
import { UsageError, type Flags } from '../../arguments.js';
import { checkBroker } from '../check/broker.js';
import { checkDevices } from '../check/index.js';
import { anyFailed, formatFinding } from '../check/finding.js';
import { installed } from '../../installed.js';
import { print } from '../../print.js';
import { inspect } from '../../assembly/devices.js';
import { accessNamed, accessOn, askAccess, grant, withheld, withListings, type Access } from './access.js';
import { askBroker, hasBroker, loginFromFlags, withLogin, type Login } from './broker.js';
import { directions } from './directions.js';
import { Draft, type Privacy } from './draft.js';
import { awaitOnline, restartService, serviceGroup, whyNoService } from './service.js';
import type { Terminal } from './terminal.js';

interface Session {
  /** Absent when the flags are the only answers. */
  terminal: Terminal | undefined;
  say: (...lines: string[]) => void;
  hardware: Hardware;
}

/** The service reads its own files through its group. Any other config is for its owner alone. */
function privacyOf(file: string): Privacy {
  const gid = resolve(file) === installed.config ? serviceGroup() : undefined;
  if (gid !== undefined) return { mode: 0o640, uid: 0, gid };
  const owner = statSync(file, { throwIfNoEntry: false });
  return { mode: 0o600, uid: owner?.uid ?? -1, gid: owner?.gid ?? -1 };
}

/** Prints what `check` would about the devices and the broker, and tells whether the broker passed. */
function prove({ say, hardware }: Session, config: Config): Promise<boolean> {
  const app = { config, hardware, disk: systemDisk(config.state_dir), log: createLog('silent'), demo: false };
  return inspect(
    app,
    async (registry, manager) => {
      const devices = [...registry.devices.values()];
      const broker = await checkBroker(config, devices);
      say(...[...checkDevices(devices, manager), ...broker].map(formatFinding));
      return !anyFailed(broker);
    },
    [energyChannels],
  );
}

async function settleBroker(session: Session, start: Draft, given: Login): Promise<{ draft: Draft; proved: boolean }> {
  const { terminal } = session;
  let draft = terminal ? await askBroker(terminal, start, given) : withLogin(start, given);
  while (!(await prove(session, draft.config))) {
    const next = await terminal?.choose('That broker does not work yet.', [
      { value: 'change', label: 'Change the answers' },
      { value: 'again', label: 'Try it again' },
      { value: 'save', label: 'Save them anyway' },
      { value: 'stop', label: 'Stop' },
    ]);
    if (!terminal || next === 'stop') throw new Error('The broker does not work yet. Nothing was changed.');
    if (next === 'save') return { draft, proved: false };
    if (next === 'change') draft = await askBroker(terminal, draft, {});
  }
  return { draft, proved: true };
}

/** What a first config gets. One that has a broker already is in use, and keeps its behaviour. */
function withDefaults(draft: Draft, forService: boolean): Draft {
  const edits = [
    {
      key: 'deadbands',
      value: 'auto',
      comment: "Leaves out changes too small to matter, which spares Home Assistant's database.",
    },
    ...(forService
      ? [{ key: 'state_dir', value: installed.state, comment: 'For commands that are run by hand.' }]
      : []),
  ];
  return hasBroker(draft) ? draft : draft.with(...edits.filter(({ key }) => !draft.has(key)));
}

function save({ say }: Session, draft: Draft, granted: readonly Access[]): void {
  const written = withListings(draft, granted).save(privacyOf(draft.file));
  say(written.length > 0 ? `Wrote ${written.join(', ')}.` : `${draft.file} needs no change.`);
  for (const access of granted) say(...grant(access));
}

function checkUsage(flags: Flags, ownFile: string | undefined, answered: boolean): void {
  if (ownFile && flags.grant) throw new UsageError('--grant is for the service, so it does not go with --config');
  if (!ownFile && process.getuid?.() !== 0)
    throw new UsageError('setup changes the service, so run it with sudo; or give --config FILE to write only that');
  if (!answered && !flags.grant && !(process.stdin.isTTY && process.stdout.isTTY))
    throw new UsageError('setup needs a terminal, or its answers as --url, --username, --password-file and --yes');
}

export async function setup(flags: Flags, openHardware: (sysfsRoot: string) => Hardware): Promise<number> {
  const named = process.env[configVariable] || installed.config;
  const ownFile = flags.config ?? (named === installed.config ? undefined : named);
  const given = loginFromFlags(flags);
  const answered = Boolean(flags.yes) || Object.values(given).some((answer) => answer !== undefined);
  checkUsage(flags, ownFile, answered);

  const start = Draft.open(ownFile ?? installed.config);
  const before = start.config;
  const access = ownFile ? [] : accessOn(before.sysfs_root);
  const wanted = accessNamed(access, flags.grant?.flatMap((names) => names.split(',')) ?? []);
  const onlyGrants = wanted.length > 0 && !answered;
  const asks = !flags.yes && !onlyGrants && process.stdin.isTTY && process.stdout.isTTY;
  const terminal = asks ? (await import('./terminal.js')).terminal : undefined;
  const session = { terminal, say: terminal?.say ?? print, hardware: openHardware(before.sysfs_root) };
  const noService = whyNoService();

  if (onlyGrants) {
    save(session, start, wanted);
    if (noService) print(`Restart the bridge yourself: ${noService}.`);
    else restartService(true);
    return 0;
  }

  const { draft, proved } = await settleBroker(session, withDefaults(start, !ownFile), given);
  const others = access.filter((exposed) => !wanted.includes(exposed));
  save(session, draft, [...wanted, ...(terminal ? await askAccess(terminal, others) : [])]);

  let outcome = `No service was started: ${noService ?? 'a config of your own was named'}.`;
  if (ownFile || noService) {
    outcome += ` Run the bridge with: hwmon2mqtt --config ${draft.file}`;
  } else {
    restartService();
    if (proved) await awaitOnline(draft.config);
    outcome = `The service ${proved ? 'is online' : 'keeps trying the broker'}. Its log: journalctl -u hwmon2mqtt`;
  }
  session.say(...withheld(access), outcome, ...directions(draft.config, before));
  return 0;
}
