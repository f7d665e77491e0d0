import type { Device } from '../../core/devices/device.js';
import type { Summary } from '../../core/summary/summary.js';
import { channelTitle, shortList, withUnitOf } from '../../core/summary/wording.js';
import { levelOf } from './levels.js';

/** The summary as the status page shows it, with the readings that are near a limit. Undefined while it is starting. */
export function summaryStatus(summary: Summary, devices: readonly Device[], raised: ReadonlySet<string>) {
  if (!summary.value) return undefined;
  const near = devices.flatMap((device) =>
    device.measured.flatMap((live) =>
      typeof live.value === 'number' && levelOf(device, live, raised) === 'near'
        ? `${channelTitle(device, live)} is ${withUnitOf(live, live.value)}`
        : [],
    ),
  );
  const { cpu, hottest } = summary.temperatures;
  return {
    ...summary.value,
    near: shortList(near),
    cpuLevel: cpu && levelOf(cpu.device, cpu.live, raised),
    hottestLevel: hottest && levelOf(hottest.device, hottest.live, raised),
    powerSources: summary.powerSources.map(({ device, key }) => `${device}/${key}`),
  };
}
