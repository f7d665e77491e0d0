import { causesKey, isTrouble } from '../../core/observers/any-alarm.js';
import type { Device } from '../../core/devices/device.js';
import { unitOf, type LiveChannel } from '../../core/devices/live-channels.js';
import { formatValue, jsonValue, type Kind, type Visibility } from '../../model/channel.js';
import { columns, print } from '../print.js';
import { inspect, type AppContext } from '../assembly/devices.js';

/** On a terminal, readings of one prominence come in this order. */
const kindsFirst: readonly Kind[] = ['temperature', 'power', 'energy', 'charge', 'flow', 'fan', 'duty'];
const visibilities: readonly Visibility[] = ['primary', 'diagnostic', 'hidden'];

function row(live: LiveChannel): string[] {
  const { key, channel, value } = live;
  const shown = formatValue(channel.kind, value, channel.decimals);
  return [`  ${key}`, shown, value === null ? '' : (unitOf(live) ?? ''), channel.label];
}

export function readingsTable(device: Device): string[] {
  return [`${device.id}: ${device.name}`, ...columns(device.liveChannels.map(row), 1)];
}

/** What a terminal counts a channel as, if it does not show it. */
function foldOf(live: LiveChannel): string | undefined {
  const { channel, exposed, value, key } = live;
  if (isTrouble(live) || exposed?.allowed) return undefined;
  if (exposed?.setting.limit) return 'limit';
  if (channel.kind === 'alarm' && key !== 'alarm/any') return 'quiet alarm';
  if (channel.visibility !== 'hidden') return undefined;
  return exposed ? 'other setting' : value === null || channel.ignored ? 'unused input' : undefined;
}

function rankOf(live: LiveChannel): number {
  const { kind, visibility = 'primary' } = live.channel;
  const kindRank = kindsFirst.includes(kind) ? kindsFirst.indexOf(kind) : kindsFirst.length;
  return isTrouble(live) ? -1 : visibilities.indexOf(live.exposed?.allowed ? 'primary' : visibility) * 100 + kindRank;
}

/** A device for someone who is looking: trouble first, then what matters, and a count of the rest. */
function foldedTable(device: Device): string[] {
  const counts = new Map<string, number>();
  for (const fold of device.liveChannels.map(foldOf)) if (fold) counts.set(fold, (counts.get(fold) ?? 0) + 1);
  const folded = Array.from(counts, ([fold, count]) => `${count} ${fold}${count === 1 ? '' : 's'}`).join(', ');
  // The causes of an alarm are the rows that are marked.
  const shown = device.liveChannels
    .filter((live) => !foldOf(live) && live.key !== causesKey)
    .sort((a, b) => rankOf(a) - rankOf(b));
  const rows = shown.map((live) => [...row(live), isTrouble(live) ? '<- problem' : '']);
  return [`${device.id}: ${device.name}`, ...columns(rows, 1), ...(folded ? [`  (and ${folded})`] : [])];
}

function asTables(devices: readonly Device[], forTerminal: boolean): string[] {
  const join = (tables: string[][]): string[] => tables.flatMap((table, at) => (at ? ['', ...table] : table));
  if (!forTerminal) return join(devices.map(readingsTable));
  const troubled = ({ liveChannels: points }: Device): number => Number(points.some(isTrouble));
  const hint = devices.some(({ liveChannels: points }) => points.some(foldOf))
    ? [['To see every channel, add "| less".']]
    : [];
  return join([...devices.toSorted((a, b) => troubled(b) - troubled(a)).map(foldedTable), ...hint]);
}

function asJson(devices: readonly Device[]): string[] {
  const values = ({ liveChannels: points }: Device) =>
    Object.fromEntries(
      points.map(({ key, channel, value }) => [key, jsonValue(channel.kind, value, channel.decimals)]),
    );
  return JSON.stringify(Object.fromEntries(devices.map((device) => [device.id, values(device)])), null, 2).split('\n');
}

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
