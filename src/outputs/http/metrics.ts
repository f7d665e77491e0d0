import type { Device } from '../../core/devices/device.js';
import { unitOf, type LiveChannel } from '../../core/devices/live-channels.js';
import type { MachineSummary } from '../../core/summary/summary.js';
import { formatValue, traitsOf } from '../../model/channel.js';
import { version } from '../../util/require.js';

const joulesPerKWh = 3.6e6;

/** Prometheus wants base units, named at the end of the metric. */
const baseUnits: Record<string, { name: string; factor: number }> = {
  V: { name: 'volts', factor: 1 },
  A: { name: 'amperes', factor: 1 },
  W: { name: 'watts', factor: 1 },
  kWh: { name: 'joules_total', factor: joulesPerKWh },
  '°C': { name: 'celsius', factor: 1 },
  '%': { name: 'ratio', factor: 0.01 },
  rpm: { name: 'rpm', factor: 1 },
  Hz: { name: 'hertz', factor: 1 },
  'L/h': { name: 'cubic_meters_per_second', factor: 1 / 3.6e6 },
  MHz: { name: 'hertz', factor: 1e6 },
  s: { name: 'seconds', factor: 1 },
};

type Labels = Record<string, string | undefined>;

const escapeLabel = (text: string): string => text.replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n');

/** Builds Prometheus's text format, in which samples must be grouped by metric. */
class Exposition {
  readonly #families = new Map<string, string[]>();

  add(name: string, help: string, labels: Labels, value: number | boolean): void {
    const metric = `hwmon2mqtt_${name}`;
    const type = name.endsWith('_total') ? 'counter' : 'gauge';
    const lines = this.#families.get(metric) ?? [`# HELP ${metric} ${help}`, `# TYPE ${metric} ${type}`];
    this.#families.set(metric, lines);
    const pairs = Object.entries(labels).flatMap(([key, text]) => (text ? `${key}="${escapeLabel(text)}"` : []));
    // Twelve digits hide the noise that converting a unit leaves.
    lines.push(`${metric}${pairs.length > 0 ? `{${pairs.join(',')}}` : ''} ${Number(Number(value).toPrecision(12))}`);
  }

  toString(): string {
    return `${[...this.#families.values()].flat().join('\n')}\n`;
  }
}

function addChannelMetrics(metrics: Exposition, device: Device, live: LiveChannel): void {
  const { value, channel } = live;
  const { kind, limits = {} } = channel;
  const labels = { device: device.id, channel: channel.name };
  const unit = baseUnits[unitOf(live) ?? ''];
  if (unit) {
    const limitMetric = `${kind}_limit_${unit.name}`;
    for (const [limit, bound] of kind === 'energy' ? [] : Object.entries(limits))
      metrics.add(limitMetric, `A limit of a ${kind} channel.`, { ...labels, limit }, bound * unit.factor);
    if (typeof value === 'number')
      metrics.add(`${kind}_${unit.name}`, `The ${kind} value.`, labels, value * unit.factor);
  } else if (traitsOf(kind).binary && value !== null) {
    metrics.add(kind, `1 while the ${kind} is on.`, labels, value === true);
  } else if (live.exposed && value !== null) {
    metrics.add('setting_info', 'A setting that has no unit.', { ...labels, value: formatValue(kind, value) }, 1);
  }
}

/** Their names say `machine`, since `summary` is one of Prometheus's types of metric. */
function addSummaryMetrics(metrics: Exposition, summary: MachineSummary): void {
  const { cpu_temperature, hottest, power, power_counts, energy, problems } = summary;
  const samples: [name: string, help: string, value: number | null, labels?: Labels][] = [
    ['cpu_temperature_celsius', "The CPU's own temperature.", cpu_temperature],
    ['hottest_celsius', 'The highest temperature in the machine.', hottest && hottest.value],
    ['power_watts', "The machine's power, from its best source.", power, { counts: power_counts ?? undefined }],
    ['energy_joules_total', "The machine's energy.", energy && energy * joulesPerKWh],
    ['problems', 'How many problems the machine has.', problems.length],
  ];
  for (const [name, help, value, labels = {}] of samples)
    if (value !== null) metrics.add(`machine_${name}`, help, labels, value);
  for (const { id } of problems) metrics.add('machine_problem', '1 while the problem lasts.', { id }, 1);
}

/** The text of `/metrics`. A channel that cannot be read has no sample. */
export function renderMetrics(
  devices: Iterable<Device>,
  summary: MachineSummary | undefined,
  brokerConnected: boolean,
): string {
  const metrics = new Exposition();
  metrics.add('build_info', 'The version that runs.', { version }, 1);
  metrics.add('broker_connected', '1 while the broker is connected.', {}, brokerConnected);
  if (summary) addSummaryMetrics(metrics, summary);
  for (const device of devices) {
    const { stats, name, identity, description } = device;
    const labels = { device: device.id };
    const infoLabels = { ...labels, name, driver: identity.driver, model: description?.model };
    metrics.add('device_info', 'What the device is.', infoLabels, 1);
    metrics.add('device_up', '1 while the device is online.', labels, device.online);
    metrics.add('polls_total', 'Polls that succeeded.', labels, stats.polls);
    metrics.add('poll_errors_total', 'Polls and attempts to connect that failed.', labels, stats.errors);
    metrics.add('poll_seconds_total', 'Time spent in polls that succeeded.', labels, stats.pollSeconds);
    metrics.add('last_poll_seconds', 'How long the last good poll took.', labels, stats.lastPollSeconds);
    for (const live of device.liveChannels) addChannelMetrics(metrics, device, live);
  }
  return metrics.toString();
}
