import type { Config } from '../../../config/schema.js';
import type { Device } from '../../../core/devices/device.js';
import type { HwmonOptions } from '../../../drivers/hwmon/scan.js';
import type { FanTrial } from './plan.js';

const hasTemperature = ({ measured }: Device, mustBeCpu = false): boolean =>
  measured.some(({ channel }) => channel.kind === 'temperature' && (channel.cpu === true || !mustBeCpu));

/** A product of its own, such as a power supply, cools itself. Other fans follow every CPU. */
function starterPatterns(device: Device, devices: readonly Device[]): string[] {
  const coolsItself = device.description?.standalone && hasTemperature(device);
  const sources = coolsItself ? [device] : devices.filter((each) => hasTemperature(each, true));
  return sources.length > 0 ? sources.map(({ id }) => `${id}/temperature/*`) : ["'*/temperature/*'"];
}

function fanLines({ duty, floor, followers, problem }: FanTrial, patterns: readonly string[]): string[] {
  const [first, ...others] = followers;
  if (!first) return [`# ${duty} is not paired: ${problem}`];
  const also = others.map(({ name, from, to }) => `, and ${name} from ${from} to ${to}`).join('');
  return [
    `${duty}:`,
    `  tacho: ${first.name} # rose from ${first.from} to ${first.to} rpm${also}`,
    '  # curves:',
    ...patterns.map((pattern) => `  #   ${pattern}: [[40, ${Math.max(30, Math.ceil(floor))}], [80, 100]]`),
  ];
}

/** The YAML to paste. Each chip is under the id that it has now, which keeps its entities in Home Assistant. */
export function listingLines(config: Config, devices: readonly Device[], trials: readonly FanTrial[]): string[] {
  const listings = devices.flatMap((device) => {
    const own = trials.filter(({ deviceId }) => deviceId === device.id);
    if (own.length === 0) return [];
    const { chip = device.id } = (config.devices.get(device.id)?.options ?? {}) as Partial<HwmonOptions>;
    const patterns = starterPatterns(device, devices);
    const fans = own.flatMap((trial) => fanLines(trial, patterns)).map((line) => `      ${line}`);
    return [`  ${device.id}:`, '    driver: hwmon', `    chip: ${chip}`, '    fans:', ...fans];
  });
  return [
    '# Each curve is commented out, since its fan may be a pump. Its points are [°C, percent].',
    'devices:',
    ...listings,
  ];
}
