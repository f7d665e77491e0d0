import type { Device } from '../../core/devices/device.js';
import { unitOf, type LiveChannel } from '../../core/devices/live-channels.js';
import { causesKey, isAlarming } from '../../core/observers/any-alarm.js';
import { formatValue, jsonValue, type Kind, type Visibility } from '../../model/channel.js';
import type { AppContext } from '../app-context.js';
import { inspect } from '../assembly/devices.js';
import { columns, print } from '../print.js';

/** On a terminal, readings of the same visibility come in this order. */
const kindOrder: readonly Kind[] = ['temperature', 'power', 'energy', 'charge', 'flow', 'fan', 'duty'];
const visibilities: readonly Visibility[] = ['primary', 'diagnostic', 'hidden'];

function row(live: LiveChannel): string[] {
  const { key, channel, value } = live;
  const shown = formatValue(channel.kind, value, channel.decimals);
  return [`  ${key}`, shown, value === null ? '' : (unitOf(live) ?? ''), channel.label];
}

export function readingsTable(device: Device): string[] {
  return [`${device.id}: ${device.name}`, ...columns(device.liveChannels.map(row), 1)];
}

/** On a terminal, minor channels are only counted. Returns the group that this one is counted in, if any. */
function collapsedGroupOf(live: LiveChannel): string | undefined {
  const { channel, exposed, value, key } = live;
  if (isAlarming(live) || exposed?.allowed) return undefined;
  if (exposed?.setting.limit) return 'limit';
  if (channel.kind === 'alarm' && key !== 'alarm/any') return 'quiet alarm';
  if (channel.visibility !== 'hidden') return undefined;
  return exposed ? 'other setting' : value === null || channel.ignored ? 'unused input' : undefined;
}

function rankOf(live: LiveChannel): number {
  const { kind, visibility = 'primary' } = live.channel;
  const kindRank = kindOrder.includes(kind) ? kindOrder.indexOf(kind) : kindOrder.length;
  return isAlarming(live) ? -1 : visibilities.indexOf(live.exposed?.allowed ? 'primary' : visibility) * 100 + kindRank;
}

/** A device's table for a terminal: problems first, then the main readings, then a count of the other channels. */
function summaryTable(device: Device): string[] {
  const counts = new Map<string, number>();
  for (const group of device.liveChannels.map(collapsedGroupOf))
    if (group) counts.set(group, (counts.get(group) ?? 0) + 1);
  const collapsed = Array.from(counts, ([group, count]) => `${count} ${group}${count === 1 ? '' : 's'}`).join(', ');
  // The channel that lists the alarm's causes is left out, because those rows are marked as problems.
  const shown = device.liveChannels
    .filter((live) => !collapsedGroupOf(live) && live.key !== causesKey)
    .sort((a, b) => rankOf(a) - rankOf(b));
  const rows = shown.map((live) => [...row(live), isAlarming(live) ? '<- problem' : '']);
  return [`${device.id}: ${device.name}`, ...columns(rows, 1), ...(collapsed ? [`  (and ${collapsed})`] : [])];
}

function asTables(devices: readonly Device[], forTerminal: boolean): string[] {
  const join = (tables: string[][]): string[] => tables.flatMap((table, at) => (at ? ['', ...table] : table));
  if (!forTerminal) return join(devices.map(readingsTable));
  const problemRank = ({ liveChannels }: Device): number => Number(liveChannels.some(isAlarming));
  const hint = devices.some(({ liveChannels }) => liveChannels.some(collapsedGroupOf))
    ? [['To see every channel, add "| less".']]
    : [];
  return join([...devices.toSorted((a, b) => problemRank(b) - problemRank(a)).map(summaryTable), ...hint]);
}

function asJson(devices: readonly Device[]): string[] {
  const entry = ({ key, channel, value }: LiveChannel) => [key, jsonValue(channel.kind, value, channel.decimals)];
  const values = devices.map(({ id, liveChannels }) => [id, Object.fromEntries(liveChannels.map(entry)) as object]);
  return JSON.stringify(Object.fromEntries(values), null, 2).split('\n');
}

/** Reads every device once and prints the values, with no broker. */
export function read(app: AppContext, json: boolean): Promise<number> {
  return inspect(app, (registry) => {
    const devices = [...registry.devices.values()];
    const answered = devices.filter(({ online }) => online);
    const lines = json ? asJson(answered) : asTables(answered, process.stdout.isTTY);
    for (const line of lines) print(line);
    if (devices.length === 0) app.log.warn('no device was found; "hwmon2mqtt read --demo" shows simulated ones');
    return answered.length === devices.length ? 0 : 1;
  });
}
