import type { Channel, Limits, Value } from '../../model/channel.js';
import { howToGrant } from '../../transport/access.js';
import type { CardIdentity, CardReport, Result } from '../../transport/nvidia/backend.js';

const unsupported = 3;
/** Newer cards give margins, such as −5, where older ones give temperatures. */
const isThreshold = (celsius: number): boolean => celsius >= 60 && celsius <= 130;
/** Where a card that names no threshold counts as critically hot. An L40S slows down at about this. */
const usualCritical = 90;
/** A card overshoots its limit for moments, but not by this much. Some give hundreds of watts at idle. */
const mostOverLimit = 1.5;
const maxWattsOfAny = 2000;

const blocked = `the card may not be opened; for the service, ${howToGrant('nvidia')}`;
const causes: Record<number, string> = {
  4: blocked,
  6: "NVIDIA's library does not know this card; in a container, pass it through",
  9: `NVIDIA's driver cannot be reached; if it is loaded, ${howToGrant('nvidia')}`,
  15: 'the card has fallen off the bus; check its power and cooling, and reboot',
  16: 'the card needs a reset; reboot',
  17: blocked,
  18: "NVIDIA's library and driver are of different versions, as after an upgrade; reboot",
};

export const causeOf = (error: number): string =>
  causes[error] ?? `NVIDIA's library gave the error ${error}; see whether "nvidia-smi" works`;

const errorOf = (result: Result): number => (typeof result === 'number' ? 0 : result.error);
const numberOf = (result: Result | undefined, divisor = 1): number | undefined =>
  typeof result === 'number' ? result / divisor : undefined;

/** The error that says that the whole card has failed, if one does. */
export function fatalError({ celsius, milliwatts }: CardReport): number | undefined {
  const errors = [celsius, milliwatts].map(errorOf);
  return errors.includes(0) ? undefined : errors.find((error) => error !== unsupported);
}

function rangeOf(identity: CardIdentity | undefined): Limits {
  const range = identity?.limitRange;
  return Array.isArray(range) && range[1] > 0 ? { cap_min: range[0] / 1000, cap_max: range[1] / 1000 } : {};
}

function temperatureChannel(identity: CardIdentity | undefined): Channel {
  const given = {
    max: identity?.workingCelsius,
    crit: identity?.slowdownCelsius,
    emergency: identity?.shutdownCelsius,
  };
  const limits: Limits = Object.fromEntries(
    Object.entries(given).filter(([, limit]) => isThreshold(numberOf(limit) ?? 0)),
  );
  const critical = (limits.crit ?? limits.emergency) ? undefined : usualCritical;
  return { kind: 'temperature', name: 'gpu', label: 'GPU temperature', limits, critical };
}

/** What a card has, as far as is known: there is no report from one that has only slept. */
export function channelsOf(report: CardReport | undefined): Channel[] {
  const has = (result: Result | undefined): boolean => result === undefined || errorOf(result) !== unsupported;
  const fans = report?.fans ?? [];
  const limits = rangeOf(report?.identity);
  const all: [Result | undefined, Channel][] = [
    [report?.milliwatts, { kind: 'power', name: 'board', label: 'Card power', total: true, limits }],
    [report?.limitMilliwatts, { kind: 'power', name: 'limit', label: 'Power limit', visibility: 'diagnostic' }],
    [report?.celsius, temperatureChannel(report?.identity)],
    ...fans.map((percent, at): [Result, Channel] => [
      percent,
      { kind: 'duty', name: `fan${at + 1}`, label: fans.length > 1 ? `Fan ${at + 1} duty` : 'Fan duty' },
    ]),
    [undefined, { kind: 'flag', name: 'asleep', label: 'Asleep', visibility: 'diagnostic' }],
  ];
  return all.flatMap(([result, channel]) => (has(result) ? [channel] : []));
}

export function takeReport(report: CardReport, identity: CardIdentity | undefined, readings: Map<string, Value>): void {
  const upTo = (most: number, value: number | undefined): Value =>
    value !== undefined && value <= most ? value : null;
  const limit = numberOf(report.limitMilliwatts, 1000);
  const highest = Math.max(rangeOf(identity).cap_max ?? 0, limit ?? 0);
  readings.set('power/board', upTo(highest * mostOverLimit || maxWattsOfAny, numberOf(report.milliwatts, 1000)));
  readings.set('power/limit', upTo(maxWattsOfAny, limit));
  readings.set('temperature/gpu', upTo(150, numberOf(report.celsius)));
  report.fans.forEach((percent, at) => readings.set(`duty/fan${at + 1}`, upTo(200, numberOf(percent))));
}
