import type { DeviceOptions } from '../../config/devices.js';
import type { SessionContext } from '../../drivers/driver.js';
import { keyOf, roundTo, traitsOf, type Channel, type Value } from '../../model/channel.js';
import type { Description } from '../../model/description.js';
import { resourceLimits } from '../../model/resource-limits.js';
import { inRange, type Control, type Setting } from '../../model/setting.js';
import { minDutyOf, type FanView } from '../fans/exposed-settings.js';
import { applyScaling, isAllowed, optionsOfChannel, shownLabel } from './channel-options.js';

/** A device's number times `scale`, plus `offset`, is the number that the user sees. */
export interface Scaling {
  readonly scale: number;
  readonly offset: number;
}

/** A channel as the user sees it, with its present value. */
export interface LiveChannel extends Scaling {
  readonly key: string;
  readonly channel: Channel;
  /** Undefined unless the config gives the channel its own. */
  readonly deadband: number | undefined;
  /** Present if the channel is a setting's value. */
  readonly exposed: ExposedSetting | undefined;
  value: Value;
  /** It has given no value yet, but is not known to be unused either, so it is not announced to Home Assistant. */
  awaitsFirstValue: boolean;
}

/** A setting as the user sees it: scaled, with the fan's floor as its minimum, and allowed or not. */
export interface ExposedSetting extends Scaling {
  readonly setting: Setting;
  /** The setting as its driver describes it. */
  readonly original: Setting;
  readonly allowed: boolean;
  readonly fan: FanView | undefined;
}

const unscaled: Scaling = { scale: 1, offset: 0 };

export function createLiveChannel(
  channel: Channel,
  { scale, offset } = unscaled,
  deadband?: number,
  exposed?: ExposedSetting,
): LiveChannel {
  return { key: keyOf(channel), channel, scale, offset, deadband, exposed, value: null, awaitsFirstValue: false };
}

/** What each limit becomes under a negative scale, as on a -12 V rail. */
const mirrored: Record<string, string> = Object.fromEntries(
  [
    ['min', 'max'],
    ['lcrit', 'crit'],
    ['rated_min', 'rated_max'],
    ['lowest', 'highest'],
  ].flatMap(([low = '', high = '']) => [[low, high] as const, [high, low] as const]),
);

function scaleAll(numbers: Partial<Record<string, number>> | undefined, scaling: Scaling, decimals = 3) {
  if (!numbers) return undefined;
  const scaled: Record<string, number> = {};
  for (const [name, value] of Object.entries(numbers)) {
    if (value !== undefined)
      scaled[scaling.scale < 0 ? (mirrored[name] ?? name) : name] = roundTo(
        applyScaling(value, scaling),
        Math.max(decimals, 3),
      );
  }
  return scaled;
}

function measuredChannel(channel: Channel, label: string, options: DeviceOptions): LiveChannel {
  const { name, scale = 1, offset = 0, deadband } = optionsOfChannel(options, keyOf(channel));
  const scaling = { scale, offset };
  const shown = {
    label,
    // A user who gives a channel a name wants to see it.
    visibility: name && channel.visibility === 'hidden' ? undefined : channel.visibility,
    limits: scaleAll(channel.limits, scaling, channel.decimals),
    recorded: scaleAll(channel.recorded, scaling, channel.decimals),
  };
  return createLiveChannel({ ...channel, ...shown }, scaling, deadband);
}

function shownControl(
  { name, control }: Setting,
  { scale, offset }: Scaling,
  fan: FanView | undefined,
  options: DeviceOptions,
): Control {
  if (control.type !== 'number') return control;
  const ends = [control.min, control.max].map((end) => roundTo(applyScaling(end, { scale, offset })));
  const max = Math.max(...ends);
  let floor = -Infinity;
  if (name === fan?.settings.duty) floor = minDutyOf(fan, options);
  if (name === fan?.settings.target) floor = options.min_rpm;
  return {
    ...control,
    min: Math.min(Math.max(Math.min(...ends), floor), max),
    max,
    whole: control.whole && scale === 1 && offset === 0,
    zeroClears: control.zeroClears && offset === 0 && !fan,
  };
}

function exposeSetting(
  original: Setting,
  label: string,
  fans: readonly FanView[],
  options: DeviceOptions,
): ExposedSetting {
  const { scale = 1, offset = 0 } = original.limit && original.of ? optionsOfChannel(options, original.of) : {};
  const fan = fans.find(({ settings }) => Object.values(settings).includes(original.name));
  const setting = { ...original, label, control: shownControl(original, { scale, offset }, fan, options) };
  return { setting, original, scale, offset, allowed: !original.readOnly && isAllowed(options, original), fan };
}

export interface Layout {
  /** What the device reports. */
  measured: LiveChannel[];
  exposedSettings: Map<string, ExposedSetting>;
}

/** Applies the user's options to what a driver describes. */
export function layOut(
  description: Description,
  fans: readonly FanView[],
  options: DeviceOptions,
  wants: SessionContext['wants'],
): Layout {
  const labelOf = (channel: Channel): string => shownLabel(options, channel, description.channels);
  const measured = description.channels
    .filter(wants)
    .map((channel) => measuredChannel(channel, labelOf(channel), options));
  const exposedSettings = new Map<string, ExposedSetting>();
  for (const original of description.settings) {
    const channel = { kind: 'setting', name: original.name, label: original.label, of: original.of } as const;
    if (!wants(channel)) continue;
    const exposed = exposeSetting(original, labelOf(channel), fans, options);
    exposedSettings.set(original.name, exposed);
    if (original.control.type === 'button') continue;
    const { name, deadband } = optionsOfChannel(options, keyOf(channel));
    const shown = {
      label: exposed.setting.label,
      visibility: (name ? undefined : original.visibility) ?? 'diagnostic',
    };
    measured.push(createLiveChannel({ ...channel, ...shown }, exposed, deadband, exposed));
  }
  return { measured, exposedSettings };
}

export function unitOf({ channel, exposed }: LiveChannel): string | undefined {
  const control = exposed?.setting.control;
  return control?.type === 'number' ? control.unit || undefined : (channel.unit ?? traitsOf(channel.kind).unit);
}

/** A value as the user sees it: scaled, and `None` where it would mislead. */
export function shownValue(live: LiveChannel, value: Value | undefined): Value {
  const { exposed } = live;
  const control = exposed?.setting.control;
  if (typeof value === 'number') {
    const scaled = applyScaling(value, live);
    if (!Number.isFinite(scaled)) return null;
    return exposed?.allowed && control?.type === 'number' && !inRange(control, roundTo(scaled)) ? null : scaled;
  }
  if (typeof value !== 'string') return value ?? null;
  if (control?.type === 'choice' && !control.choices.includes(value)) return null;
  return value.slice(0, resourceLimits.textLength) || null;
}
