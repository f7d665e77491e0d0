import { withTimeout } from '../../../util/time.js';
import type { Link } from './link.js';

/** MQTT never says that a message will not come. One that is this far behind the broker's answers is taken for lost. */
const usualPatienceMs = 2000;

/** Calls `cause`, and returns the payload that then arrives on each of `topics`. Those that stay silent are left out. */
export async function hear(
  link: Link,
  topics: readonly string[],
  cause: () => unknown,
  patienceMs = usualPatienceMs,
): Promise<Map<string, Buffer>> {
  const wanted = new Set(topics);
  const heard = new Map<string, Buffer>();
  let finish = (): void => {};
  const finished = new Promise<boolean>((resolve) => (finish = () => resolve(true)));
  const note = (topic: string, payload: Buffer): void => {
    if (wanted.has(topic) && heard.set(topic, payload).size === wanted.size) finish();
  };
  link.client.on('message', note).on('close', finish);
  await cause();
  if (wanted.size === 0 || !link.open) finish();
  // The last round trip reads what came while this process was busy.
  if (!(await withTimeout(patienceMs, finished, false))) await link.roundTrip(10_000);
  link.client.off('message', note).off('close', finish);
  return heard;
}

/** What the broker retains on each of `topics`, asked for by name. */
export async function readRetained(link: Link, topics: string[], patienceMs?: number): Promise<Map<string, Buffer>> {
  if (topics.length === 0) return new Map();
  const held = await hear(link, topics, () => link.subscribe(topics), patienceMs);
  await link.unsubscribe(topics);
  return held;
}
