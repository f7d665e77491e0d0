import { formatValue, type Value } from '../../../model/channel.js';
import type { Topics } from '../../topics.js';
import { infoIn, type Leftover } from './retained-topics.js';
import type { Link } from '../wire/link.js';

/** Energy totals and alerts stay true while a device is away. */
export const outlivesDevice = (key: string): boolean => key.startsWith('energy/') || key.startsWith('alert/');

/** Publishes a device that this run has not met from what an earlier run left: offline, with its entities kept. */
export function publishAbsent(
  link: Link,
  topics: Topics,
  id: string,
  leftover: Leftover,
  news: object,
  diagnostics?: ReadonlyMap<string, Value>,
): void {
  link.publish(topics.of(id, 'status'), 'offline');
  for (const [below, payload] of leftover.topics) {
    const text = outlivesDevice(below) ? payload : formatValue('text', diagnostics?.get(below) ?? null);
    if (below.includes('/')) link.publish(topics.of(id, below), text);
  }
  link.publish(topics.of(id, 'info'), JSON.stringify({ ...infoIn(leftover), ...news }));
  if (leftover.discovery) link.publish(topics.discovery(id), leftover.discovery);
}
