import type { Config } from '../../config/schema.js';
import { getsEnergyTotal, optionsOfChannel } from '../../core/devices/channel-options.js';
import type { Device } from '../../core/devices/device.js';
import type { LiveChannel } from '../../core/devices/live-channels.js';
import { causesKey } from '../../core/observers/any-alarm.js';
import type { Kind, Visibility } from '../../model/channel.js';

type Layout = Config['homeassistant']['devices'];

/** Whether the device's entities belong to the machine's device in Home Assistant, and not to one of their own. */
export const joinsMachine = ({ description }: Device, layout: Layout): boolean =>
  layout === 'machine' && !description?.standalone && !description?.external;

/** A user who gives a channel a name wants to see it. */
export const isNamedByUser = ({ identity }: Device, key: string): boolean =>
  optionsOfChannel(identity.options, key).name !== undefined;

/** Of these kinds, only a part's first reading is among the machine's main sensors. */
const oneForEachPart: readonly Kind[] = ['temperature', 'power'];

function isMainReading(device: Device, live: LiveChannel): boolean {
  const { kind, cpu } = live.channel;
  // The summary shows the CPU's temperature, and every alarm and alert.
  if (cpu || kind === 'alert' || live.key === 'alarm/any') return false;
  if (!oneForEachPart.includes(kind)) return kind !== 'duty' && kind !== 'text';
  const isCandidate = ({ channel }: LiveChannel): boolean =>
    channel.kind === kind && (channel.visibility ?? 'primary') === 'primary';
  return device.liveChannels.find(isCandidate) === live;
}

function isTotalListed({ identity: { options } }: Device, { channel }: LiveChannel): boolean {
  return options.energy !== undefined && getsEnergyTotal(options, channel.totalOf ?? channel);
}

/** How prominent a channel is. The machine's page must stay short, so it shows less than the page of one chip. */
export function visibilityIn(layout: Layout, device: Device, live: LiveChannel): Visibility {
  const { kind, visibility = 'primary' } = live.channel;
  if (layout === 'chip' || isNamedByUser(device, live.key)) return visibility;
  // Totals overlap, so the Energy dashboard is offered only the summary's, and those that the config asks for.
  if (kind === 'energy') return isTotalListed(device, live) ? visibility : 'hidden';
  if (!joinsMachine(device, layout)) return visibility;
  if (live.key === causesKey) return 'hidden';
  return visibility === 'primary' && !isMainReading(device, live) ? 'diagnostic' : visibility;
}
