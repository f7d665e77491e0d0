import { unknownSetting } from '../../config/devices.js';
import type { Session } from '../../drivers/driver.js';
import { jsonValue, type Value } from '../../model/channel.js';
import { parseSettingValue, Refusal, type SettingValue } from '../../model/setting.js';
import { messageOf } from '../../util/errors.js';
import { refusedResult, type SettingRequest, type CommandResult } from './command.js';
import type { Device } from '../devices/device.js';
import { partOf, type DeviceFans } from '../fans/device-fans.js';
import type { ExposedSetting } from '../devices/live-channels.js';

/** A request that names a real setting and a value in its range. */
export interface PlannedWrite {
  request: SettingRequest;
  exposed: ExposedSetting;
  /** In the device's own numbers. */
  value: SettingValue;
}

export type WriteOrigin = 'command' | 'config';

/** Why no setting of the device fits a name or pattern, with the nearest names. Undefined if one does. */
export function whyNoSetting(device: Device, name: string): string | undefined {
  const problem = unknownSetting(
    name,
    Array.from(device.exposedSettings.values(), ({ setting }) => setting),
  );
  const { include, exclude } = device.identity.options;
  return problem && include.length + exclude.length > 0
    ? `${problem} ("include" and "exclude" hide settings too)`
    : problem;
}

function validate(device: Device, request: SettingRequest, origin: WriteOrigin): PlannedWrite {
  const exposed = device.exposedSettings.get(request.setting);
  if (!exposed)
    throw new Refusal(whyNoSetting(device, request.setting.slice(0, 128)) ?? 'a command names its setting in full');
  const refusal = exposed.setting.readOnly ?? exposed.setting.refusal;
  if (refusal) throw new Refusal(refusal);
  if (origin === 'command' && !exposed.allowed) {
    const how = exposed.setting.guarded ? ' by its full name' : '';
    throw new Refusal(`${request.setting} is not allowed; add it${how} to "allow" for this device in the config`);
  }
  const value = parseSettingValue(exposed.setting, request.text);
  const { control } = exposed.original;
  if (typeof value !== 'number' || control.type !== 'number' || (exposed.scale === 1 && exposed.offset === 0)) {
    return { request, exposed, value };
  }
  // The shown range is rounded, so its very ends can fall just outside the device's.
  const unscaled = Math.min(Math.max((value - exposed.offset) / exposed.scale, control.min), control.max);
  return {
    request,
    exposed,
    value: value === 0 && control.zeroClears ? 0 : control.whole ? Math.round(unscaled) : unscaled,
  };
}

/** Results for a command in which some requests were refused: nothing of it is written. */
function refuseWhole(
  requests: readonly SettingRequest[],
  errors: ReadonlyMap<SettingRequest, string>,
): CommandResult[] {
  const [first] = errors.keys();
  const blockedBy = first?.setting.slice(0, 128) ?? '';
  return requests.map((request) => {
    const error = errors.get(request);
    return error ? refusedResult(request, error) : notWritten(request, blockedBy, 'in the same command was refused');
  });
}

function notWritten(request: SettingRequest, blockedBy: string, outcome: string): CommandResult {
  return { ...refusedResult(request, `not written, because ${blockedBy} ${outcome}`), blocked_by: blockedBy };
}

/** Validates a command as far as that needs no I/O, and orders a fan's mode before its speed. */
export function planWrites(
  device: Device,
  requests: readonly SettingRequest[],
  origin: WriteOrigin,
): { writes: PlannedWrite[] } | { refused: CommandResult[] } {
  const errors = new Map<SettingRequest, string>();
  const writes: PlannedWrite[] = [];
  for (const request of requests) {
    try {
      writes.push(validate(device, request, origin));
    } catch (error) {
      errors.set(request, messageOf(error));
    }
  }
  if (errors.size > 0) return { refused: refuseWhole(requests, errors) };
  const setsMode = ({ exposed }: PlannedWrite): boolean => exposed.fan !== undefined && partOf(exposed) === 'mode';
  return { writes: writes.sort((a, b) => Number(setsMode(b)) - Number(setsMode(a))) };
}

/** Carries out planned writes on an open device. Its methods run in that device's queue. */
export class Writer {
  constructor(
    private readonly device: Device,
    private readonly session: Session,
    private readonly fans: DeviceFans,
  ) {}

  /** Checks every write against the device's present state, then writes until one fails. */
  async perform(writes: readonly PlannedWrite[], origin: WriteOrigin): Promise<CommandResult[]> {
    const errors = new Map<SettingRequest, string>();
    for (const write of writes) {
      await this.#check(write, writes).catch((error) => errors.set(write.request, messageOf(error)));
    }
    const requests = writes.map(({ request }) => request);
    if (errors.size > 0) return refuseWhole(requests, errors);

    const results: CommandResult[] = [];
    for (const write of writes) {
      const failed = results.find(({ ok }) => !ok);
      if (failed) results.push(notWritten(write.request, failed.setting ?? '', 'failed before it'));
      else results.push(await this.#attempt(write, origin));
    }
    return results;
  }

  async #check(write: PlannedWrite, all: readonly PlannedWrite[]): Promise<void> {
    if (write.exposed.fan) await this.fans.check(write, all);
    else await this.session.check?.(write.exposed.original, write.value);
  }

  async #attempt(write: PlannedWrite, origin: WriteOrigin): Promise<CommandResult> {
    const { request, exposed } = write;
    try {
      const confirmed = await (exposed.fan ? this.fans.write(write, origin) : this.#send(write));
      const shown = typeof confirmed === 'number' ? confirmed * exposed.scale + exposed.offset : confirmed;
      const value = exposed.setting.control.type === 'button' ? 'PRESS' : jsonValue('setting', shown);
      return { ok: true, setting: request.setting, value };
    } catch (error) {
      if (!(error instanceof Refusal)) this.device.confirmSetting(request.setting, null);
      return refusedResult(request, messageOf(error));
    }
  }

  async #send({ exposed, value }: PlannedWrite): Promise<Value> {
    if (!this.session.write) throw new Refusal('the device is read-only');
    const confirmed = await this.session.write(exposed.original, value);
    this.device.confirmSetting(exposed.original.name, confirmed);
    return confirmed;
  }
}
