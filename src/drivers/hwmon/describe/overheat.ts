import { keyOf } from '../../../model/channel.js';
import type { HwmonChip } from '../detect/chip.js';
import type { Family } from '../families/family.js';
import { readingKey, type Labels, type HwmonSensor } from '../sensors/sensor.js';
import type { ChipLayout } from './chip-layout.js';

/** Thermal zones have too many names to list in families, so a CPU's zone is recognised by a word in its name. */
function heatOf({ family, name, device }: HwmonChip): Family['heat'] {
  const isZone = /\/thermal_zone\d+$/.test(device) || name.endsWith('_thermal');
  return family.heat ?? (isZone && /cpu|soc/i.test(name) ? { cpu: true, critical: 85, shutsDown: true } : undefined);
}

/** For overheat protection: marks CPU temperatures, and adds a critical limit where the chip has no usable one. */
export function describeOverheat(
  layout: ChipLayout,
  chip: HwmonChip,
  sensors: readonly HwmonSensor[],
  labels: Labels,
): void {
  const heat = heatOf(chip);
  if (!heat) return;
  const [offset, real] = heat.offset ?? [];
  const hasReal = [...labels.values()].some((label) => label === real);
  for (const sensor of sensors) {
    const channel = sensor.prefix === 'temp' && layout.channels.find((each) => keyOf(each) === readingKey(sensor));
    if (!channel) continue;
    if (hasReal && labels.get(`${sensor.stem}_label`) === offset) {
      channel.ignored = true;
      continue;
    }
    const chipLimit = channel.limits?.crit ?? channel.limits?.emergency;
    if (chipLimit === undefined || (heat.shutsDown && chipLimit > heat.critical)) channel.critical = heat.critical;
    if (heat.cpu) channel.cpu = true;
  }
}
