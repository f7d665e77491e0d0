import type { LoginOutcome } from '../../model/server-memory.js';

/** One login that was sent, and that the server may still hold against this machine. */
export interface LoginRecord {
  server: string;
  /** One byte of a hash of the login: enough to notice a correction, and too little to find the password by. */
  tag: string;
  outcome: Exclude<LoginOutcome, 'ended'>;
  /** On the wall clock, since it must outlast the process. */
  at: number;
}

interface LoginLimit {
  counts(record: LoginRecord, tag: string): boolean;
  /** No login is sent while this many records that count are younger than `minutes`. */
  most: number;
  minutes: number;
  reason: string;
}

const mayHaveFailed = ({ outcome }: LoginRecord): boolean => outcome !== 'open';
const failedTooOften = 'several logins were refused or got no answer';

const limits: readonly LoginLimit[] = [
  // A wrong password uses up at most two tries an hour, which leaves some for its correction.
  {
    counts: (record, tag) => record.outcome === 'refused' && record.tag === tag,
    most: 1,
    minutes: 35,
    reason: 'the login was refused; check username and password',
  },
  // iDRAC 8 blocks an address for ten minutes at the third failure, and Lenovo an account for an hour at the fifth.
  { counts: mayHaveFailed, most: 2, minutes: 11, reason: failedTooOften },
  { counts: mayHaveFailed, most: 4, minutes: 61, reason: failedTooOften },
  // An iDRAC has room for eight logins, and keeps one that was never ended for half an hour.
  {
    counts: ({ outcome }) => outcome !== 'refused',
    most: 3,
    minutes: 31,
    reason: 'three earlier logins could not be ended, as happens when the bridge is killed',
  },
];

export const recordLastsMs = 60_000 * Math.max(...limits.map(({ minutes }) => minutes));

/** Until when, and why, the next login must wait. `records` are those of one server. */
export function loginDelay(
  records: readonly LoginRecord[],
  tag: string,
  now: number,
): { until: number; reason: string } | undefined {
  const delays = limits.map((limit) => {
    const newestFirst = records.filter((record) => limit.counts(record, tag)).sort((a, b) => b.at - a.at);
    return { until: (newestFirst[limit.most - 1]?.at ?? -Infinity) + 60_000 * limit.minutes, reason: limit.reason };
  });
  return delays.filter(({ until }) => until > now).sort((a, b) => b.until - a.until)[0];
}
