import type { DeviceOptions } from '../../config/devices.js';
import type { Fan, FanState } from '../../drivers/driver.js';
import type { Description } from '../../model/description.js';
import type { Setting } from '../../model/setting.js';
import { isAllowed } from '../devices/channel-options.js';

/** A fan as users see it. Unlike the driver's fan, one with a curve always has a mode setting. */
export type FanView = Pick<
  Fan,
  'name' | 'label' | 'settings' | 'lagMs' | 'governed' | 'movesAll' | 'firmwareCoolsBest'
>;

/** The fan's key under `fans` in the config. */
export const configKeyOf = ({ name, settings }: FanView): string => settings.duty ?? name;

export const minDutyOf = (fan: FanView, { fans, min_duty }: DeviceOptions): number =>
  fans.get(configKeyOf(fan))?.min_duty ?? min_duty;

const hasCurve = (fan: FanView, { fans }: DeviceOptions): boolean => Boolean(fans.get(configKeyOf(fan))?.curves.size);

export function viewOf(fan: Fan, options: DeviceOptions): FanView {
  const { settings } = fan;
  const needsMode = !settings.mode && settings.duty && hasCurve(fan, options);
  return needsMode ? { ...fan, settings: { ...settings, mode: `${settings.duty}_enable` } } : fan;
}

/** Whether the config lets the bridge control this fan, by a curve, by `settings` or by `allow`. */
export function isConfigured(fan: FanView, options: DeviceOptions): boolean {
  const isNamed = (name?: string): boolean => !!name && (options.settings.has(name) || isAllowed(options, { name }));
  return hasCurve(fan, options) || Object.values(fan.settings).some(isNamed);
}

/** Everything in the config that concerns this fan, to be compared across a reload. */
export function configOfFan(fan: FanView, options: DeviceOptions): unknown {
  const names = Object.values(fan.settings).filter(Boolean);
  const settings = names.map((name) => [options.settings.get(name), isAllowed(options, { name })]);
  return [settings, options.fans.get(configKeyOf(fan)), minDutyOf(fan, options), options.min_rpm];
}

/** Why a fan may not be taken without `leave_at` in the config. Without `found`, only what holds in any state. */
export function whyLeaveAtIsNeeded(fan: Fan, { fans }: DeviceOptions, found?: FanState): string | undefined {
  const [key, reason] = [configKeyOf(fan), fan.whyNotRestorable?.(found)];
  if (!reason || fans.get(key)?.leave_at) return undefined;
  const advice = `to control it and have it left at full speed, add "fans: { ${key}: { leave_at: full } }"`;
  return `${key} cannot be given back as it was found, since ${reason}; ${advice}`;
}

/** Why this config does not let the bridge write a fan at all. */
export function whyReadOnly(fan: Fan, all: readonly Fan[], options: DeviceOptions): string | undefined {
  const unconfigured = fan.movesAll ? all.filter((other) => other !== fan && !isConfigured(other, options)) : [];
  if (unconfigured.length === 0) return whyLeaveAtIsNeeded(fan, options);
  const others = unconfigured.map(configKeyOf).join(', ');
  return `a write to ${configKeyOf(fan)} moves all the chip's fans; add ${others} to "allow" too`;
}

function withCurveChoice(setting: Setting): Setting {
  const { control } = setting;
  return control.type === 'choice'
    ? { ...setting, control: { ...control, choices: [...control.choices, 'curve'] } }
    : setting;
}

/** Applies the config to the fan settings in a description: some become read-only, and some gain the mode `curve`. */
export function withFanOptions(description: Description, fans: readonly Fan[], options: DeviceOptions): Description {
  const settings = description.settings.flatMap((setting): Setting[] => {
    const fan = fans.find((each) => Object.values(each.settings).includes(setting.name));
    const readOnly = fan && whyReadOnly(fan, fans, options);
    if (readOnly) return [{ ...setting, readOnly }];
    if (!fan?.settings.duty || !hasCurve(fan, options)) return [setting];
    if (fan.settings.mode) return [setting.name === fan.settings.mode ? withCurveChoice(setting) : setting];
    if (setting.name !== fan.settings.duty) return [setting];
    const control = { type: 'choice', choices: ['full', 'manual', 'curve'] } as const;
    return [{ name: `${setting.name}_enable`, label: `${fan.label} mode`, of: setting.of, control }, setting];
  });
  return fans.length > 0 ? { ...description, settings } : description;
}
