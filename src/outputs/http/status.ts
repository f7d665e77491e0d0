import type { Device } from '../../core/devices/device.js';
import { unitOf, type LiveChannel } from '../../core/devices/live-channels.js';
import { blocksFans } from '../../core/fans/channels.js';
import { curvesOf, type Curve } from '../../core/fans/curves/curve.js';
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
    trouble: isAlarming(live) || blocksFans(live),
    history: history.of(device, key),
  };
}

function curveStatus({ measured }: Device, curve: Curve) {
  const [duty, mode] = [curve.fan, `${curve.fan}_enable`].map((name) =>
    measured.find(({ key }) => key === `setting/${name}`),
  );
  const demand = curve.demand(performance.now());
  const inactiveNote =
    mode && mode.value !== 'curve' ? `not in control; the mode is ${mode.value ?? 'not known'}` : undefined;
  return {
    fan: curve.fan,
    label: `${duty?.exposed?.fan?.label ?? curve.fan} curve`,
    lines: Array.from(curve.options.curves, ([pattern, points]) => ({ pattern, points })),
    lead: demand.kind === 'duty' ? demand.lead : undefined,
    duty: typeof duty?.value === 'number' ? Math.round(duty.value) : null,
    note: 'why' in demand ? demand.why : inactiveNote,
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
      curves: curvesOf(device).map((curve) => curveStatus(device, curve)),
      channels: device.liveChannels
        .filter((live) => !isFixedSpeed(live))
        .map((live) => channelStatus(device, live, topics, history)),
    })),
  };
}

export type StatusPageData = ReturnType<typeof statusPageData>;
