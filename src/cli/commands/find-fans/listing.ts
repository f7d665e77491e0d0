import type { Config } from '../../../config/schema.js';
import type { Device } from '../../../core/devices/device.js';
import type { HwmonOptions } from '../../../drivers/hwmon/scan.js';
import type { FanTrial } from './plan.js';

const hasTemperature = ({ measured }: Device, mustBeCpu = false): boolean =>
  measured.some(({ channel }) => channel.kind === 'temperature' && (channel.cpu === true || !mustBeCpu));

/** A chip with one fan and its own temperatures, such as an older card, cools itself. Other fans follow the CPU. */
function starterPattern(device: Device, fanCount: number, devices: readonly Device[]): string {
  const source = fanCount === 1 && hasTemperature(device) ? device : devices.find((each) => hasTemperature(each, true));
  return source ? `${source.id}/temperature/*` : "'*/temperature/*'";
}

function fanLines({ duty, floor, followers, problem }: FanTrial, pattern: string): string[] {
  const [first, ...others] = followers;
  if (!first) return [`# ${duty} is not paired: ${problem}`];
  const also = others.map(({ name, from, to }) => `, and ${name} from ${from} to ${to}`).join('');
  return [
    `${duty}:`,
    `  tacho: ${first.name} # rose from ${first.from} to ${first.to} rpm${also}`,
    '  # curves:',
    `  #   ${pattern}: [[40, ${Math.max(30, Math.ceil(floor))}], [80, 100]]`,
  ];
}

/** The YAML to paste. Each chip is under the id that it has now, which keeps its entities in Home Assistant. */
export function listingLines(config: Config, devices: readonly Device[], trials: readonly FanTrial[]): string[] {
  const listings = devices.flatMap((device) => {
    const own = trials.filter(({ deviceId }) => deviceId === device.id);
    if (own.length === 0) return [];
    const { chip = device.id } = (config.devices.get(device.id)?.options ?? {}) as Partial<HwmonOptions>;
    const pattern = starterPattern(device, own.length, devices);
    const fans = own.flatMap((trial) => fanLines(trial, pattern)).map((line) => `      ${line}`);
    return [`  ${device.id}:`, '    driver: hwmon', `    chip: ${chip}`, '    fans:', ...fans];
  });
  return [
    '# Each curve is commented out, since its fan may be a pump. Its points are [°C, percent].',
    'devices:',
    ...listings,
  ];
}
