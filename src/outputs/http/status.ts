import type { Device } from '../../core/devices/device.js';
import { unitOf, type LiveChannel } from '../../core/devices/live-channels.js';
import type { CurveStatus } from '../../core/fans/curves/status.js';
import { isFixedSpeed } from '../../core/fans/fixed-speed-channels.js';
import { isAlarming } from '../../core/observers/any-alarm.js';
import { jsonValue, traitsOf } from '../../model/channel.js';
import { version } from '../../util/require.js';
import type { Topics } from '../topics.js';
import type { History } from './history.js';

export interface BrokerState {
  url: string;
  connected: boolean;
  problem: string | undefined;
  /** What the broker refuses to do. It can be set while the connection is up. */
  refusal?: string | undefined;
}

function channelStatus(device: Device, live: LiveChannel, topics: Topics, history: History) {
  const { key, channel, exposed, value } = live;
  const { kind, label, limits, visibility = 'primary' } = channel;
  // Home Assistant lists a supply's rails as diagnostics, but this page shows them with the primary channels.
  const isRail = visibility === 'diagnostic' && ['voltage', 'current', 'power'].includes(kind) && !channel.of;
  return {
    key,
    kind,
    label,
    topic: topics.of(device.id, key),
    value: jsonValue(kind, value, channel.decimals),
    unit: unitOf(live),
    precision: channel.decimals ?? traitsOf(kind).precision,
    limits,
    primary: exposed ? exposed.allowed && !exposed.setting.limit : visibility === 'primary' || isRail,
    trouble: isAlarming(live) || (key === 'text/fan_control' && hasFanTrouble(device)),
    history: history.of(device, key),
  };
}

const hasFanTrouble = ({ fanStatus }: Device): boolean =>
  fanStatus !== undefined && (fanStatus.blockedBy !== undefined || fanStatus.curves.some(({ off }) => off?.isFault));

function curveStatus({ measured, fanStatus }: Device, { fan, label, lines, lead, lostInputs, off }: CurveStatus) {
  const duty = measured.find(({ key }) => key === `setting/${fan}`)?.value;
  const lost = lostInputs[0] && `${lostInputs[0]} gives no reading, and counts as the top of its curve`;
  const stopped = off?.reason ?? fanStatus?.blockedBy;
  return {
    fan,
    label: `${label} curve`,
    lines,
    lead,
    duty: typeof duty === 'number' ? Math.round(duty) : null,
    note: stopped ? `not running: ${stopped}` : lost,
  };
}

/** What the status page shows. */
export function statusPageData(devices: Iterable<Device>, broker: BrokerState, topics: Topics, history: History) {
  return {
    host: topics.host,
    version,
    broker,
    devices: Array.from(devices, (device) => ({
      id: device.id,
      name: device.name,
      driver: device.identity.driver,
      model: device.description?.model,
      online: device.online,
      cause: device.offlineCause,
      warnings: [...device.warnings.values()],
      curves: (device.fanStatus?.curves ?? []).map((curve) => curveStatus(device, curve)),
      channels: device.liveChannels
        .filter((live) => !isFixedSpeed(live))
        .map((live) => channelStatus(device, live, topics, history)),
    })),
  };
}

export type StatusPageData = ReturnType<typeof statusPageData>;
