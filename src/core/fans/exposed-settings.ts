import type { DeviceOptions } from '../../config/devices.js';
import type { Fan } from '../../drivers/driver.js';
import type { Description } from '../../model/description.js';
import type { Setting } from '../../model/setting.js';
import { isAllowed } from '../devices/channel-options.js';

/** A fan as users see it. One with a curve always has a mode setting. */
export type FanView = Pick<Fan, 'name' | 'label' | 'settings'>;

/** What the config's `fans` calls it. */
export const keyOfFan = ({ name, settings }: FanView): string => settings.duty ?? name;

const hasCurve = (fan: FanView, { fans }: DeviceOptions): boolean => Boolean(fans.get(keyOfFan(fan))?.curves.size);

export function viewOf(fan: Fan, options: DeviceOptions): FanView {
  const { mode, duty } = fan.settings;
  const needsMode = !mode && duty && hasCurve(fan, options);
  return needsMode ? { name: fan.name, label: fan.label, settings: { ...fan.settings, mode: `${duty}_enable` } } : fan;
}

/** Whether the config hands any of this fan's settings to the bridge. */
export function isGiven(fan: FanView, options: DeviceOptions): boolean {
  const isNamed = (name?: string): boolean => !!name && (options.settings.has(name) || isAllowed(options, { name }));
  return hasCurve(fan, options) || Object.values(fan.settings).some(isNamed);
}

/** The refusal for a fan that could not be given back, unless the config accepts that. */
export function needsLeaveAt(fan: Fan, reason: string | undefined, { fans }: DeviceOptions): string | undefined {
  if (!reason || fans.get(keyOfFan(fan))?.leave_at) return undefined;
  const advice = `to control it and have it left at full speed, add "fans: { ${keyOfFan(fan)}: { leave_at: full } }"`;
  return `${keyOfFan(fan)} cannot be given back as it was found, since ${reason}; ${advice}`;
}

/** Why a fan may not be written under this config, if so. */
export function whyBarred(fan: Fan, all: readonly Fan[], options: DeviceOptions): string | undefined {
  const strangers = fan.movesAll ? all.filter((other) => other !== fan && !isGiven(other, options)) : [];
  if (strangers.length === 0) return needsLeaveAt(fan, fan.whyNotRestorable?.(), options);
  return `a write to ${keyOfFan(fan)} moves all the chip's fans; add ${strangers.map(keyOfFan).join(', ')} to "allow" too`;
}

function withCurveChoice(setting: Setting): Setting {
  const { control } = setting;
  return control.type === 'choice'
    ? { ...setting, control: { ...control, choices: [...control.choices, 'curve'] } }
    : setting;
}

/** A device's description with its fans' settings as the config makes them: barred, or with `curve` as a mode. */
export function withFanOptions(description: Description, fans: readonly Fan[], options: DeviceOptions): Description {
  const settings = description.settings.flatMap((setting): Setting[] => {
    const fan = fans.find((each) => Object.values(each.settings).includes(setting.name));
    const readOnly = fan && whyBarred(fan, fans, options);
    if (readOnly) return [{ ...setting, readOnly }];
    if (!fan?.settings.duty || !hasCurve(fan, options)) return [setting];
    if (fan.settings.mode) return [setting.name === fan.settings.mode ? withCurveChoice(setting) : setting];
    if (setting.name !== fan.settings.duty) return [setting];
    const label = `${fan.label} mode`;
    const control = { type: 'choice', choices: ['full', 'manual', 'curve'] } as const;
    return [{ name: `${setting.name}_enable`, label, of: setting.of, control }, setting];
  });
  return fans.length > 0 ? { ...description, settings } : description;
}
