import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { configVariable } from '../../../config/environment.js';
import type { Config } from '../../../config/schema.js';
import { energyChannels } from '../../../core/observers/energy.js';
import { systemDisk } from '../../../state/disk.js';
import type { Hardware } from '../../../transport/hardware.js';
import { createLog } from '../../../util/log.js';
import { UsageError, type Flags } from '../../arguments.js';
import { inspect } from '../../assembly/devices.js';
import { installed } from '../../installed-service.js';
import { print } from '../../print.js';
import { checkBroker } from '../check/broker.js';
import { anyFailed, formatFinding } from '../check/finding.js';
import { checkDevices } from '../check/index.js';
import { askBroker, hasAnswers, hasBroker, loginFromFlags, withLogin, type BrokerAnswers } from './broker.js';
import { ConfigDraft, type FilePermissions } from './config-draft.js';
import {
  findGrants,
  listGrants,
  askForGrants,
  installGrant,
  describeMissingGrants,
  withBmcListing,
  type AccessGrant,
} from './grants.js';
import { nextSteps } from './next-steps.js';
import { awaitOnline, restartService, serviceGroup, whyNoService } from './service.js';
import type { Terminal } from './terminal.js';

interface SetupContext {
  /** Absent when the flags are the only answers. */
  terminal: Terminal | undefined;
  say: (...lines: string[]) => void;
  hardware: Hardware;
}

/** The service reads its config through its group. Any other config is for its owner alone. */
function permissionsFor(file: string): FilePermissions {
  const gid = resolve(file) === installed.config ? serviceGroup() : undefined;
  if (gid !== undefined) return { mode: 0o640, uid: 0, gid };
  const owner = statSync(file, { throwIfNoEntry: false });
  return { mode: 0o600, uid: owner?.uid ?? -1, gid: owner?.gid ?? -1 };
}

/** Prints what `check` would about the devices and the broker, and tells whether the broker passed. */
function testConfig({ say, hardware }: SetupContext, config: Config): Promise<boolean> {
  const app = { config, hardware, disk: systemDisk(config.state_dir), log: createLog('silent'), demo: false };
  return inspect(
    app,
    async (registry, manager, _fans, interrupted) => {
      const devices = [...registry.devices.values()];
      const broker = await checkBroker(config, devices);
      interrupted.throwIfAborted();
      say(...[...checkDevices(devices, manager), ...broker].map(formatFinding));
      return !anyFailed(broker);
    },
    [energyChannels],
  );
}

/** Applies the answers about the broker and tests them. On a terminal, the user can correct them and retry. */
async function configureBroker(
  context: SetupContext,
  original: ConfigDraft,
  given: BrokerAnswers,
): Promise<{ draft: ConfigDraft; verified: boolean }> {
  const { terminal } = context;
  let draft = terminal ? await askBroker(terminal, original, given) : withLogin(original, given);
  while (!(await testConfig(context, draft.config))) {
    const next = await terminal?.choose('That broker does not work yet.', [
      { value: 'change', label: 'Change the answers' },
      { value: 'again', label: 'Try it again' },
      { value: 'save', label: 'Save them anyway' },
      { value: 'stop', label: 'Stop' },
    ]);
    if (!terminal || next === 'stop') throw new Error('The broker does not work yet. Nothing was changed.');
    if (next === 'save') return { draft, verified: false };
    if (next === 'change') draft = await askBroker(terminal, draft, {});
  }
  return { draft, verified: true };
}

/** Adds the recommended keys to a new config. A config that already has a broker is in use, and is left as it is. */
function withDefaults(draft: ConfigDraft, forService: boolean): ConfigDraft {
  const comment = "Leaves out changes too small to matter, which spares Home Assistant's database.";
  const edits = [
    { key: 'deadbands', value: 'auto', comment },
    { key: 'homeassistant.devices', value: 'machine', comment: 'Shows this machine as one device.' },
  ];
  if (forService)
    edits.push({ key: 'state_dir', value: installed.state, comment: 'For commands that are run by hand.' });
  return hasBroker(draft) ? draft : draft.with(...edits.filter(({ key }) => !draft.has(key)));
}

function save({ say }: SetupContext, draft: ConfigDraft, granted: readonly AccessGrant[]): void {
  const written = withBmcListing(draft, granted).save(permissionsFor(draft.file));
  say(written.length > 0 ? `Wrote ${written.join(', ')}.` : `${draft.file} needs no change.`);
  for (const access of granted) say(...installGrant(access));
}

function checkUsage(flags: Flags, customFile: string | undefined, answered: boolean): void {
  if (customFile && flags.grant) throw new UsageError('--grant is for the service, so it does not go with --config');
  if (!customFile && process.getuid?.() !== 0)
    throw new UsageError('setup changes the service, so run it with sudo; or give --config FILE to write only that');
  if (!answered && !flags.grant && !(process.stdin.isTTY && process.stdout.isTTY))
    throw new UsageError('setup needs a terminal, or its answers as --url, --username, --password-file and --yes');
}

/** Asks for the broker, writes the config, installs the chosen grants and starts the service. */
export async function setup(flags: Flags, openHardware: (sysfsRoot: string) => Hardware): Promise<number> {
  const named = process.env[configVariable] || installed.config;
  const customFile = flags.config ?? (named === installed.config ? undefined : named);
  const given = loginFromFlags(flags);
  const answered = Boolean(flags.yes) || hasAnswers(given);
  checkUsage(flags, customFile, answered);

  const original = ConfigDraft.open(customFile ?? installed.config);
  const before = original.config;
  const access = customFile ? [] : listGrants(before.sysfs_root);
  const wanted = findGrants(access, flags.grant?.flatMap((names) => names.split(',')) ?? []);
  const onlyGrants = wanted.length > 0 && !answered;
  const isInteractive = !flags.yes && !onlyGrants && process.stdin.isTTY && process.stdout.isTTY;
  const terminal = isInteractive ? (await import('./terminal.js')).terminal : undefined;
  const context = { terminal, say: terminal?.say ?? print, hardware: openHardware(before.sysfs_root) };
  const noService = whyNoService();

  if (onlyGrants) {
    save(context, original, wanted);
    if (noService) print(`Restart the bridge yourself: ${noService}.`);
    else restartService(true);
    return 0;
  }

  const { draft, verified } = await configureBroker(context, withDefaults(original, !customFile), given);
  const others = access.filter((grant) => !wanted.includes(grant));
  save(context, draft, [...wanted, ...(terminal ? await askForGrants(terminal, others) : [])]);

  let outcome = `No service was started: ${noService ?? 'a config of your own was named'}.`;
  if (customFile || noService) {
    outcome += ` Run the bridge with: hwmon2mqtt --config ${draft.file}`;
  } else {
    restartService();
    if (verified) await awaitOnline(draft.config);
    outcome = `The service ${verified ? 'is online' : 'keeps trying the broker'}. Its log: journalctl -u hwmon2mqtt`;
  }
  context.say(...describeMissingGrants(access), outcome, ...nextSteps(draft.config, before));
  return 0;
}
