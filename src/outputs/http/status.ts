import type { Alerts } from '../../core/alerts/alerts.js';
import type { Device } from '../../core/devices/device.js';
import { unitOf, type LiveChannel } from '../../core/devices/live-channels.js';
import type { CurveStatus } from '../../core/fans/curves/status.js';
import { isFixedSpeed } from '../../core/fans/fixed-speed-channels.js';
import type { Summary } from '../../core/summary/summary.js';
import { jsonValue, traitsOf } from '../../model/channel.js';
import { version } from '../../util/require.js';
import type { Topics } from '../topics.js';
import type { History } from './history.js';
import { levelOf } from './levels.js';
import { summaryStatus } from './summary-status.js';

export interface BrokerState {
  url: string;
  connected: boolean;
  problem: string | undefined;
  /** What the broker refuses to do. It can be set while the connection is up. */
  refusal?: string | undefined;
}

interface PageSources {
  summary: Summary;
  alerts: Alerts;
  topics: Topics;
  history: History;
}

function channelStatus(
  device: Device,
  live: LiveChannel,
  raised: ReadonlySet<string>,
  { topics, history }: PageSources,
) {
  const { key, channel, exposed, value } = live;
  const { kind, label, limits, ignored, visibility = 'primary' } = channel;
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
    ignored,
    level: levelOf(device, live, raised),
    history: history.of(device, key),
  };
}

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
export function statusPageData(devices: readonly Device[], broker: BrokerState, sources: PageSources) {
  const { summary, alerts, topics } = sources;
  const raised = new Set(alerts.store.list().map(({ device, channel }) => `${device}/${channel}`));
  return {
    host: topics.host,
    version,
    broker,
    summary: summaryStatus(summary, devices, raised),
    devices: devices.map((device) => ({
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
        .map((live) => channelStatus(device, live, raised, sources)),
    })),
  };
}

export type StatusPageData = ReturnType<typeof statusPageData>;
