import { accessSync, constants, existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { alertChannels } from '../../../core/alerts/alerts.js';
import { unmatchedRuleWarnings, splitMatch } from '../../../core/alerts/selection.js';
import type { Device } from '../../../core/devices/device.js';
import { energyChannels } from '../../../core/observers/energy.js';
import { unmatchedCurveWarnings } from '../../../core/fans/curves/curve.js';
import type { DeviceManager } from '../../../core/workers/device-manager.js';
import { whyServiceLacksAccess } from '../../../transport/access.js';
import { codeOf } from '../../../util/errors.js';
import { LockedError } from '../../../util/lock.js';
import { matchesWildcard } from '../../../util/text.js';
import { Capturing } from './capture.js';
import { checkBroker } from './broker.js';
import { anyFailed, formatFinding, type Finding } from './finding.js';
import { print } from '../../print.js';
import { bugReport } from './report.js';
import { inspect, type AppContext } from '../../assembly/devices.js';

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

/** What a device that is held has is unknown here, so a pattern that may mean it is not judged. */
function checkPatterns({ config }: AppContext, devices: readonly Device[]): Finding[] {
  const held = devices.filter(holderOf);
  const rules = [...config.alerts].filter(
    ([, rule]) => !held.some(({ id }) => matchesWildcard(splitMatch(rule).devices, id)),
  );
  return [...unmatchedRuleWarnings(rules, devices), ...(held.length > 0 ? [] : unmatchedCurveWarnings(devices))].map(
    (text) => ['warn', text],
  );
}

function checkDevice(device: Device, manager: DeviceManager): Finding[] {
  const { id, identity } = device;
  const holder = holderOf(device);
  if (holder)
    return [['note', `${id}: is not checked, since it is in use by ${holder}; its info topic tells its state`]];
  const findings: Finding[] = [
    device.online
      ? ['ok', `${id}: ${device.name}, ${device.liveChannels.length} channels, at ${device.address}`]
      : ['FAIL', `${id}: ${device.offlineCause}`],
  ];
  for (const warning of device.warnings.values()) findings.push(['warn', `${id}: ${warning}`]);
  const discoveredId = manager.renamed.get(id);
  if (discoveredId) {
    const mend = `if Home Assistant already has its entities, list it as ${discoveredId} to keep them`;
    findings.push(['warn', `${id}: this listing renames the discovered device ${discoveredId}; ${mend}`]);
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
  const obstacle = online && !identity.simulated && whyServiceLacksAccess(identity.driver);
  return obstacle ? [['warn', `${id}: ${obstacle}`]] : [];
}

export async function check(
  app: AppContext,
  configFile: string | undefined,
  report: boolean,
  captureFile?: string,
): Promise<number> {
  const findings: Finding[] = [
    ['ok', `config: ${configFile ?? 'no file, so the defaults and the environment'}; the host is ${app.config.host}`],
  ];
  // What the workers would log is printed as findings.
  const quiet = app.log.isLevelEnabled('debug') ? app.log : app.log.child({}, { level: 'silent' });
  const capturing = captureFile ? new Capturing({ ...app, log: quiet }, captureFile) : undefined;
  const { status, capture } = await inspect(
    capturing?.app ?? { ...app, log: quiet },
    async (registry, manager) => {
      const devices = [...registry.devices.values()];
      findings.push(...(await checkBroker(app.config, devices)), checkStateFolder(app));
      findings.push(
        ...checkDevices(devices, manager),
        ...devices.flatMap(checkServiceAccess),
        ...checkPatterns(app, devices),
      );

      const lines = findings.map(formatFinding);
      for (const line of report ? bugReport(app.config, devices, manager, lines) : lines) print(line);
      return { status: anyFailed(findings) ? 1 : 0, capture: capturing?.take(devices, manager) };
    },
    [energyChannels, alertChannels(app.config.alerts)],
  );
  if (capturing && capture) print('', `capture: ${await capturing.save(capture)}`);
  return status;
}
