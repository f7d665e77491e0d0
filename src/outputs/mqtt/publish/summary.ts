import type { Config } from '../../../config/schema.js';
import { noReadings, type MachineSummary, type Summary } from '../../../core/summary/summary.js';
import { isRecord, parseJson } from '../../../util/json.js';
import { readRetainedPayloads } from '../wire/await-messages.js';
import type { Link } from '../wire/link.js';
import { deadbandOfKind, withinDeadband } from './deadbands.js';

const problemIds = ({ problems }: MachineSummary): string => problems.map(({ id }) => id).join();

/** The words are left out of the comparison, since they change with readings that may be mere jitter. */
function isWithinDeadbands(value: MachineSummary, sent: MachineSummary, config: Config): boolean {
  const isNear = (kind: 'temperature' | 'power', one: number | null = null, other: number | null = null): boolean =>
    one === other || withinDeadband(one, other, deadbandOfKind(kind, config));
  return (
    config.deadbands === 'auto' &&
    isNear('temperature', value.cpu_temperature, sent.cpu_temperature) &&
    isNear('temperature', value.hottest?.value, sent.hottest?.value) &&
    isNear('power', value.power, sent.power) &&
    value.power_counts === sent.power_counts &&
    value.energy === sent.energy &&
    problemIds(value) === problemIds(sent)
  );
}

/** Calls `publish` with the summary's payload when that has changed by more than the deadbands, and at each `republish`. */
export function followSummary(summary: Summary, config: Config, publish: (payload: string) => void): void {
  let sent: { value: MachineSummary; payload: string; at: number } | undefined;
  summary.on('updated', (value) => {
    const [payload, now] = [JSON.stringify(value), performance.now()];
    // Half an interval of slack keeps jitter from delaying a repeat.
    const isDue = now - (sent?.at ?? 0) >= config.republish - config.interval / 2;
    if (sent && !isDue && (payload === sent.payload || isWithinDeadbands(value, sent.value, config))) return;
    sent = { value, payload, at: now };
    publish(payload);
  });
}

/** The retained summary as a clean stop would have left it, or undefined if it holds no readings. */
export async function readCrashedSummary(link: Link, topic: string): Promise<string | undefined> {
  const payload = (await readRetainedPayloads(link, [topic], 0)).get(topic)?.toString() ?? '';
  const value = parseJson(payload);
  if (!isRecord(value)) return undefined;
  const cleared = JSON.stringify({ ...value, ...noReadings });
  return cleared === payload ? undefined : cleared;
}
