import { unknownSetting } from '../config/devices.js';
import type { Fan, FanState, Session } from '../drivers/driver.js';
import { jsonValue, type Value } from '../model/channel.js';
import { parseSettingValue, Refusal, type SettingValue } from '../model/setting.js';
import { messageOf } from '../util/errors.js';
import { refusal, type Request, type Result } from './command.js';
import type { Device } from './device.js';
import type { FanKeeper, Origin } from './fan-keeper.js';
import type { Offer } from './layout.js';

/** A request that names a real setting and a value in its range. */
export interface Write {
  request: Request;
  offer: Offer;
  /** In the device's own numbers. */
  value: SettingValue;
}

const setsMode = ({ offer }: Write): boolean => offer.fan?.settings.mode === offer.setting.name;

export function whyNoSetting(device: Device, name: string): string | undefined {
  const problem = unknownSetting(
    name,
    Array.from(device.offers.values(), ({ setting }) => setting),
  );
  const { include, exclude } = device.identity.options;
  return problem && include.length + exclude.length > 0
    ? `${problem} ("include" and "exclude" hide settings too)`
    : problem;
}

function validate(device: Device, request: Request, origin: Origin): Write {
  const offer = device.offers.get(request.setting);
  if (!offer)
    throw new Refusal(whyNoSetting(device, request.setting.slice(0, 128)) ?? 'a command names its setting in full');
  if (origin === 'command' && !offer.allowed) {
    const how = offer.setting.guarded ? ' by its full name' : '';
    throw new Refusal(`${request.setting} is not allowed; add it${how} to "allow" for this device in the config`);
  }
  const value = parseSettingValue(offer.setting, request.text);
  const { control } = offer.original;
  if (typeof value !== 'number' || control.type !== 'number' || (offer.scale === 1 && offer.offset === 0)) {
    return { request, offer, value };
  }
  // The shown range is rounded, so its very ends can fall just outside the device's.
  const unscaled = Math.min(Math.max((value - offer.offset) / offer.scale, control.min), control.max);
  return {
    request,
    offer,
    value: value === 0 && control.zeroClears ? 0 : control.whole ? Math.round(unscaled) : unscaled,
  };
}

/** Results for a command in which some requests were refused: nothing of it is written. */
function refuseWhole(requests: readonly Request[], errors: ReadonlyMap<Request, string>): Result[] {
  const [first] = errors.keys();
  const because = `not written, because ${first?.setting.slice(0, 128)} in the same command was refused`;
  return requests.map((request) => refusal(request, errors.get(request) ?? because));
}

/** Checks all that can be checked without the device. A fan's mode is ordered before its speed. */
export function plan(
  device: Device,
  requests: readonly Request[],
  origin: Origin,
): { writes: Write[] } | { refused: Result[] } {
  const errors = new Map<Request, string>();
  const writes: Write[] = [];
  for (const request of requests) {
    try {
      writes.push(validate(device, request, origin));
    } catch (error) {
      errors.set(request, messageOf(error));
    }
  }
  if (errors.size > 0) return { refused: refuseWhole(requests, errors) };
  return { writes: writes.sort((a, b) => Number(setsMode(b)) - Number(setsMode(a))) };
}

/** Carries out planned writes on an open device. Its methods run in that device's queue. */
export class Writer {
  constructor(
    private readonly device: Device,
    private readonly session: Session,
    private readonly fans: FanKeeper,
  ) {}

  /** Checks every write against the device's present state, then writes until one fails. */
  async perform(writes: readonly Write[], origin: Origin): Promise<Result[]> {
    const errors = new Map<Request, string>();
    for (const write of writes) {
      await this.#check(write, writes).catch((error) => errors.set(write.request, messageOf(error)));
    }
    const requests = writes.map(({ request }) => request);
    if (errors.size > 0) return refuseWhole(requests, errors);

    const results: Result[] = [];
    for (const write of writes) {
      const failed = results.find(({ ok }) => !ok);
      if (failed) results.push(refusal(write.request, `not written, because ${failed.setting} failed before it`));
      else results.push(await this.#attempt(write, origin));
    }
    await this.fans.settle();
    return results;
  }

  async #check(write: Write, all: readonly Write[]): Promise<void> {
    const { fan, original } = write.offer;
    if (fan) this.fans.refuseIfOverheated();
    if (fan?.settings.mode && !setsMode(write)) {
      const planned = all.find((other) => other.offer.fan === fan && setsMode(other));
      const mode = planned?.value ?? (await fan.read()).mode;
      const needed = original.name === fan.settings.target && this.#hasRpmMode(fan) ? 'rpm' : 'manual';
      // Some chips would leave automatic control by themselves, which nobody asked for.
      if (mode !== null && mode !== needed) {
        throw new Refusal(`${fan.settings.mode} is ${String(mode)}; set it to ${needed} first, or in the same command`);
      }
    }
    await this.session.check?.(original, write.value);
  }

  #hasRpmMode(fan: Fan): boolean {
    const control = this.session.description.settings.find(({ name }) => name === fan.settings.mode)?.control;
    return control?.type === 'choice' && control.choices.includes('rpm');
  }

  async #attempt(write: Write, origin: Origin): Promise<Result> {
    const { request, offer } = write;
    try {
      const confirmed = offer.fan
        ? await this.#writeFan(offer.fan, write, origin)
        : await this.#send(offer, write.value);
      const shown = typeof confirmed === 'number' ? confirmed * offer.scale + offer.offset : confirmed;
      const value = offer.setting.control.type === 'button' ? 'PRESS' : jsonValue('setting', shown);
      return { ok: true, setting: request.setting, value };
    } catch (error) {
      if (!(error instanceof Refusal)) this.device.confirm(request.setting, null);
      return refusal(request, messageOf(error));
    }
  }

  async #send(offer: Pick<Offer, 'original'>, value: SettingValue, found?: FanState): Promise<Value> {
    if (!this.session.write) throw new Refusal('the device is read-only');
    const confirmed = await this.session.write(offer.original, value, found);
    this.device.confirm(offer.original.name, confirmed);
    return confirmed;
  }

  async #writeFan(fan: Fan, write: Write, origin: Origin): Promise<Value> {
    const found = await this.fans.take(fan, origin);
    const confirmed = await this.#send(write.offer, write.value, found);
    const fixed = !setsMode(write) || write.value === 'manual' || write.value === 'rpm';
    if (fixed && setsMode(write)) await this.#raiseToFloor(fan, write.value === 'rpm' ? 'target' : 'duty', found);
    this.fans.wrote(fan, fixed ? 'fixed' : 'safe');
    return confirmed;
  }

  /** A fan that enters a fixed mode keeps whatever speed it had, which may be none. */
  async #raiseToFloor(fan: Fan, speed: 'duty' | 'target', found: FanState): Promise<void> {
    const original = this.session.description.settings.find(({ name }) => name === fan.settings[speed]);
    if (original?.control.type !== 'number')
      throw new Error(`the fan's ${speed} cannot be set, so it cannot be kept above its floor`);
    const { min_duty, min_rpm } = this.device.identity.options;
    const floor = Math.min(Math.max(original.control.min, speed === 'duty' ? min_duty : min_rpm), original.control.max);
    const present = (await fan.read())[speed];
    if (present === null || present < floor) await this.#send({ original }, floor, found);
    else this.device.confirm(original.name, present);
  }
}
