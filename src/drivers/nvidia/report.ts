import type { Channel, Limits, Value } from '../../model/channel.js';
import { howToGrant } from '../../transport/access.js';
import type { CardIdentity, CardReport, NvmlResult } from '../../transport/nvidia/backend.js';
import { unlessAddon } from '../../util/advice.js';

const unsupported = 3;
/** Newer cards give margins, such as −5, where older ones give temperatures. */
const isThreshold = (celsius: number): boolean => celsius >= 60 && celsius <= 130;
/** The critical temperature of a card that reports no threshold. An L40S slows down at about this. */
const defaultCritical = 90;
/** A card can exceed its power limit briefly, but not by this factor. Some falsely report hundreds of watts at idle. */
const maxOvershoot = 1.5;
const maxPlausibleWatts = 2000;
/** Only mobile and small cards have no power limit to report. */
const maxWattsWithoutLimit = 400;

export function explainNvmlError(error: number): string {
  const noPermission = `the card may not be opened; for the service, ${howToGrant('nvidia')}`;
  const causes: Record<number, string> = {
    4: noPermission,
    6: `NVIDIA's library does not know this card${unlessAddon('; in a container, pass it through')}`,
    9: `NVIDIA's driver cannot be reached; if it is loaded, ${howToGrant('nvidia')}`,
    15: 'the card has fallen off the bus; check its power and cooling, and reboot',
    16: 'the card needs a reset; reboot',
    17: noPermission,
    18: "NVIDIA's library and driver are of different versions, as after an upgrade; reboot",
  };
  return causes[error] ?? `NVIDIA's library gave the error ${error}${unlessAddon('; see whether "nvidia-smi" works')}`;
}

const errorOf = (result: NvmlResult): number => (typeof result === 'number' ? 0 : result.error);
const numberOf = (result: NvmlResult | undefined, divisor = 1): number | undefined =>
  typeof result === 'number' ? result / divisor : undefined;

/** The NVML error code, if the report shows that the whole card has failed. */
export function fatalError({ celsius, milliwatts }: CardReport): number | undefined {
  const errors = [celsius, milliwatts].map(errorOf);
  return errors.includes(0) ? undefined : errors.find((error) => error !== unsupported);
}

function rangeOf(identity: CardIdentity | undefined): Limits {
  const range = identity?.limitRange;
  return Array.isArray(range) && range[1] > 0 ? { cap_min: range[0] / 1000, cap_max: range[1] / 1000 } : {};
}

function temperatureChannel(identity: CardIdentity | undefined): Channel {
  const { workingCelsius: max, slowdownCelsius: crit, shutdownCelsius: emergency } = identity ?? {};
  const thresholds = Object.entries({ max, crit, emergency }).filter(([, limit]) => isThreshold(numberOf(limit) ?? 0));
  const limits: Limits = Object.fromEntries(thresholds);
  const critical = (limits.crit ?? limits.emergency) ? undefined : defaultCritical;
  return { kind: 'temperature', name: 'gpu', label: 'GPU temperature', limits, critical };
}

/** The channels that a card supports. A card that has slept since the start has no report, and gets the defaults. */
export function cardChannels(report: CardReport | undefined): Channel[] {
  const isSupported = (result?: NvmlResult): boolean => result === undefined || errorOf(result) !== unsupported;
  const fans = report?.fans ?? [];
  const limits = rangeOf(report?.identity);
  const all: [NvmlResult | undefined, Channel][] = [
    [report?.milliwatts, { kind: 'power', name: 'board', label: 'Card power', total: true, measures: 'card', limits }],
    [report?.limitMilliwatts, { kind: 'power', name: 'limit', label: 'Power limit', visibility: 'diagnostic' }],
    [report?.celsius, temperatureChannel(report?.identity)],
    ...fans.map((percent, at): [NvmlResult, Channel] => [
      percent,
      { kind: 'duty', name: `fan${at + 1}`, label: fans.length > 1 ? `Fan ${at + 1} duty` : 'Fan duty' },
    ]),
    [undefined, { kind: 'flag', name: 'asleep', label: 'Asleep', visibility: 'diagnostic' }],
  ];
  return all.flatMap(([result, channel]) => (isSupported(result) ? [channel] : []));
}

export function setReadings(report: CardReport, identity: CardIdentity | undefined, into: Map<string, Value>): void {
  const atMost = (max: number, value: number | undefined): Value =>
    value !== undefined && value <= max ? value : null;
  const limit = numberOf(report.limitMilliwatts, 1000);
  const highest = Math.max(rangeOf(identity).cap_max ?? 0, limit ?? 0);
  const fallback = errorOf(report.limitMilliwatts) === unsupported ? maxWattsWithoutLimit : maxPlausibleWatts;
  into.set('power/board', atMost(highest * maxOvershoot || fallback, numberOf(report.milliwatts, 1000)));
  into.set('power/limit', atMost(maxPlausibleWatts, limit));
  into.set('temperature/gpu', atMost(150, numberOf(report.celsius)));
  report.fans.forEach((percent, at) => into.set(`duty/fan${at + 1}`, atMost(200, numberOf(percent))));
}
