import { unlisted, type Listing } from '../../../config/devices.js';
import type { Config } from '../../../config/schema.js';
import type { SettingRequest } from '../../../core/commands/command.js';
import type { Device } from '../../../core/devices/device.js';
import type { ExposedSetting, LiveChannel } from '../../../core/devices/live-channels.js';
import type { FanView } from '../../../core/fans/exposed-settings.js';
import { hwmon } from '../../../drivers/hwmon/index.js';
import { keyOf } from '../../../model/channel.js';

export const trialIntervalMs = 1000;

/** One duty setting of a chip, and what became of it. */
export interface FanTrial {
  deviceId: string;
  /** The name of the duty setting. */
  duty: string;
  /** The lowest duty that a curve may ask for. */
  floor: number;
  /** The write that runs the fan at full speed. */
  raise: SettingRequest;
  lagMs: number;
  wasRaised?: boolean;
  /** The speeds that followed it, the one that moved most first. */
  followers: { name: string; from: number; to: number }[];
  /** Why it was not raised, or why no speed followed. */
  problem: string | undefined;
}

export const speedsOf = ({ measured }: Device): LiveChannel[] =>
  measured.filter(({ channel }) => channel.kind === 'fan');

/** The user's hwmon chips and graphics cards, with their limits and exclusions, but with nothing that writes. */
export function withoutWrites(config: Config): Config {
  const devices = new Map<string, Listing>();
  for (const [id, listing] of config.devices) {
    if (!['hwmon', 'nvidia'].includes(listing.driver.name)) continue;
    devices.set(id, { ...listing, allow: [], settings: new Map(), fans: new Map() });
  }
  return { ...config, devices, discover: config.discover.filter((word) => word === 'hwmon' || word === 'nvidia') };
}

/** Lists each chip that has a trial, allows its one write for each fan, and has it polled often. */
export function withTrials(config: Config, trials: readonly FanTrial[]): Config {
  const devices = new Map(config.devices);
  for (const { deviceId, raise } of trials) {
    const listing = devices.get(deviceId) ?? { ...unlisted, driver: hwmon, options: { chip: deviceId } };
    devices.set(deviceId, { ...listing, interval: trialIntervalMs, allow: [...listing.allow, raise.setting] });
  }
  return { ...config, devices };
}

function whySkipped(device: Device, fan: FanView, { setting }: ExposedSetting): string | undefined {
  if (device.description?.channels.some((channel) => keyOf(channel) === 'flag/asleep'))
    return 'its graphics card may fall asleep, and could then not be given back';
  if (device.measured.some(({ key, value }) => key === `setting/${fan.settings.mode}` && value === 'rpm'))
    return 'its chip holds it at a target speed, and would pass through a stored duty that may be 0';
  if (fan.movesAll) return "a write to it moves all the chip's fans";
  if (fan.governed) return "the kernel's governor sets it, and would not take it back at once";
  if (fan.firmwareCoolsBest) return 'its firmware may be running it faster than any duty would';
  return setting.readOnly ?? (speedsOf(device).length === 0 ? 'its chip measures no fan speed' : undefined);
}

/** A trial for each duty of a device. Those that must not be made already have their `problem`. */
export function planTrials(device: Device): FanTrial[] {
  return [...device.exposedSettings].flatMap(([duty, exposed]) => {
    const { fan, setting } = exposed;
    const { control } = setting;
    if (duty !== fan?.settings.duty || control.type !== 'number') return [];
    const { mode } = fan.settings;
    const raise = mode ? { setting: mode, text: 'full' } : { setting: duty, text: String(control.max) };
    const problem = whySkipped(device, fan, exposed);
    return { deviceId: device.id, duty, floor: control.min, raise, lagMs: fan.lagMs ?? 0, followers: [], problem };
  });
}
