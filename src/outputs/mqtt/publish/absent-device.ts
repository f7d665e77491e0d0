import { formatValue, type Value } from '../../../model/channel.js';
import type { Topics } from '../../topics.js';
import type { Link } from '../wire/link.js';
import { retainedInfo, type RetainedTopics } from './retained-topics.js';

/** Energy totals and alerts stay valid while a device is offline. */
const isValidOffline = (key: string): boolean => key.startsWith('energy/') || key.startsWith('alert/');

/** Publishes a device that has not answered since the start as offline, and keeps its retained entities. */
export function publishAbsent(
  link: Link,
  topics: Topics,
  id: string,
  retained: RetainedTopics,
  infoChanges: object,
  diagnostics?: ReadonlyMap<string, Value>,
): void {
  link.publish(topics.of(id, 'status'), 'offline');
  for (const [subtopic, payload] of retained.payloads) {
    const text = isValidOffline(subtopic) ? payload : formatValue('text', diagnostics?.get(subtopic) ?? null);
    if (subtopic.includes('/')) link.publish(topics.of(id, subtopic), text);
  }
  link.publish(topics.of(id, 'info'), JSON.stringify({ ...retainedInfo(retained), ...infoChanges }));
  if (retained.discovery) link.publish(topics.discovery(id), retained.discovery);
}
