import { withTimeout } from '../../../util/time.js';
import type { Link } from './link.js';

/** MQTT never says that a message will not come, so one that takes longer than this counts as lost. */
const defaultTimeoutMs = 2000;

/** Calls `trigger`, and returns the payloads that then arrive on `topics`. Silent topics are left out. */
export async function awaitMessages(
  link: Link,
  topics: readonly string[],
  trigger: () => unknown = () => {},
  timeoutMs = defaultTimeoutMs,
): Promise<Map<string, Buffer>> {
  const wanted = new Set(topics);
  const received = new Map<string, Buffer>();
  let finish = (): void => {};
  const finished = new Promise<boolean>((resolve) => (finish = () => resolve(true)));
  const onMessage = (topic: string, payload: Buffer): void => {
    if (wanted.has(topic) && received.set(topic, payload).size === wanted.size) finish();
  };
  link.client.on('message', onMessage).on('close', finish);
  await trigger();
  if (wanted.size === 0 || !link.open) finish();
  if (!(await withTimeout(timeoutMs, finished, false))) {
    // The broker, or this process, may just be slow. So the wait goes on in proportion to a round trip.
    const started = performance.now();
    if (await link.roundTrip()) await withTimeout(2 * (performance.now() - started), finished, false);
  }
  link.client.off('message', onMessage).off('close', finish);
  return received;
}

/** What the broker retains on each of `topics`, asked for by name. */
export async function readRetainedPayloads(link: Link, topics: string[], timeoutMs?: number) {
  if (topics.length === 0) return new Map<string, Buffer>();
  const retained = await awaitMessages(link, topics, () => link.subscribe(topics), timeoutMs);
  await link.unsubscribe(topics);
  return retained;
}
