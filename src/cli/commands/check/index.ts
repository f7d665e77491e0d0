import { accessSync, constants, existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { alertChannels } from '../../../core/alerts/alerts.js';
import { unmatchedRuleWarnings, splitMatch } from '../../../core/alerts/selection.js';
import type { Device } from '../../../core/devices/device.js';
import type { FanSystem } from '../../../core/fans/fan-system.js';
import { energyChannels } from '../../../core/observers/energy.js';
import { missingPowerWarnings } from '../../../core/summary/power-sources.js';
import type { DeviceManager } from '../../../core/workers/device-manager.js';
import { whyServiceLacksAccess } from '../../../transport/access.js';
import { codeOf } from '../../../util/errors.js';
import { LockedError } from '../../../util/lock.js';
import { matchesWildcard } from '../../../util/text.js';
import type { AppContext } from '../../app-context.js';
import { inspect } from '../../assembly/devices.js';
import { print } from '../../print.js';
import { checkBroker } from './broker.js';
import { CaptureRecorder } from './capture.js';
import { anyFailed, formatFinding, type Finding } from './finding.js';
import { bugReport } from './report.js';

function checkStateFolder({ config: { state_dir } }: AppContext): Finding {
  let nearest = state_dir;
  while (!existsSync(nearest)) nearest = dirname(nearest);
  try {
    accessSync(`${nearest}/.`, constants.W_OK);
    return ['ok', `state folder: ${state_dir}`];
  } catch (error) {
    const effect = 'energy totals will not advance and fan commands are refused; set state_dir to a writable folder';
    return ['warn', `state folder: cannot write to ${nearest} (${codeOf(error)}), so ${effect}`];
  }
}

/** The process that has a device open, which is usually the running bridge. */
const holderOf = ({ offlineError }: Device): string | undefined =>
  offlineError instanceof LockedError ? offlineError.holder : undefined;

/** Warns of patterns that match no channel. A locked device's channels are unknown, so its patterns are skipped. */
function checkPatterns({ config }: AppContext, devices: readonly Device[], fans: FanSystem): Finding[] {
  const locked = devices.filter(holderOf);
  const rules = [...config.alerts].filter(
    ([, rule]) => !locked.some(({ id }) => matchesWildcard(splitMatch(rule).devices, id)),
  );
  const curveWarnings = locked.length > 0 ? [] : fans.unmatchedCurveWarnings();
  return [...unmatchedRuleWarnings(rules, devices), ...curveWarnings].map((text) => ['warn', text]);
}

function checkDevice(device: Device, manager: DeviceManager): Finding[] {
  const { id, identity } = device;
  const holder = holderOf(device);
  if (holder)
    return [['note', `${id}: is not checked, since it is in use by ${holder}; its info topic tells its state`]];
  const count = device.liveChannels.length;
  const findings: Finding[] = [
    device.online
      ? ['ok', `${id}: ${device.name}, ${count} ${count === 1 ? 'channel' : 'channels'}, at ${device.address}`]
      : ['FAIL', `${id}: ${device.offlineCause}`],
  ];
  for (const warning of device.warnings.values()) findings.push(['warn', `${id}: ${warning}`]);
  const discoveredId = manager.renamed.get(id);
  // The demo's devices have no entities to keep.
  if (discoveredId && !identity.simulated) {
    const advice = `if Home Assistant already has its entities, list it as ${discoveredId} to keep them`;
    findings.push(['warn', `${id}: this listing renames the discovered device ${discoveredId}; ${advice}`]);
  }
  const guarded = [...device.exposedSettings.values()].filter(({ setting, allowed }) => setting.guarded && !allowed);
  if (guarded[0] && identity.options.allow.some((pattern) => pattern.includes('*'))) {
    findings.push(['note', `${id}: a wildcard in allow does not reach settings such as ${guarded[0].setting.name}`]);
  }
  return findings;
}

export function checkDevices(devices: readonly Device[], manager: DeviceManager): Finding[] {
  const findings = devices.flatMap((device) => checkDevice(device, manager));
  for (const [id, reason] of manager.skipped) findings.push(['note', `${id}: is not read: ${reason}`]);
  if (devices.length === 0) findings.push(['warn', 'no device was found; PMBus parts must be listed under devices']);
  return findings;
}

function checkServiceAccess({ id, online, identity }: Device): Finding[] {
  const reason = online && !identity.simulated && whyServiceLacksAccess(identity.driver);
  return reason ? [['warn', `${id}: ${reason}`]] : [];
}

/** Checks the config, the broker, the state folder and each device, and prints the findings. */
export async function check(
  app: AppContext,
  configFile: string | undefined,
  report: boolean,
  captureFile?: string,
): Promise<number> {
  const source = configFile ?? 'no file, so the defaults and the environment';
  // What the workers would log is printed as findings.
  const quiet = app.log.isLevelEnabled('debug') ? app.log : app.log.child({}, { level: 'silent' });
  const recorder = captureFile ? new CaptureRecorder({ ...app, log: quiet }, captureFile) : undefined;
  const { status, capture } = await inspect(
    recorder?.app ?? { ...app, log: quiet },
    async (registry, manager, fans, interrupted) => {
      const devices = [...registry.devices.values()];
      const findings: Finding[] = [
        ['ok', `config: ${source}; the host is ${app.config.host}`],
        ...app.config.warnings.map((warning): Finding => ['warn', `config: ${warning}`]),
        ...(await checkBroker(app.config, devices)),
        checkStateFolder(app),
        ...checkDevices(devices, manager),
        ...devices.flatMap(checkServiceAccess),
        ...checkPatterns(app, devices, fans),
        ...missingPowerWarnings(app.config.summary.power, registry.devices).map((text): Finding => ['warn', text]),
      ];
      interrupted.throwIfAborted();
      const lines = findings.map(formatFinding);
      for (const line of report ? bugReport(app.config, devices, manager, lines) : lines) print(line);
      return { status: anyFailed(findings) ? 1 : 0, capture: recorder?.finish(devices, manager) };
    },
    [energyChannels, alertChannels(app.config.alerts)],
  );
  if (recorder && capture) print('', `capture: ${await recorder.save(capture)}`);
  return status;
}
