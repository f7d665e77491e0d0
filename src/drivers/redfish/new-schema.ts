// Reads a chassis's `Sensors`, `PowerSubsystem`, `ThermalSubsystem` and `EnvironmentMetrics`.
import type { Resource } from '../../transport/redfish/link.js';
import { linkOf, listOf, numberOf, objectOf, readingOf, statusOf, textOf } from './fields.js';
import type { ChassisParts, PowerParts, RedfishKind, SensorPart, SupplyPart, ThermalParts } from './parts.js';
import type { ResourceReader } from './reader.js';

/** Only the unit can be trusted: Lenovo's type for watts is `Current`, and for fans `AirFlow`. */
const kindsByUnit = new Map<string, RedfishKind>([
  ['cel', 'temperature'],
  ['c', 'temperature'],
  ['rpm', 'fan'],
  ['{rev}/min', 'fan'],
  ['%', 'load'],
  ['percent', 'load'],
  ['v', 'voltage'],
  ['a', 'current'],
  ['w', 'power'],
  ['watts', 'power'],
]);
const thermalKinds: readonly RedfishKind[] = ['temperature', 'fan', 'duty'];
/** The sensors in which Dell and OpenBMC give the server's watts. */
const totalIds = /^(SystemBoardPwrConsumption|(power_)?total_power)$/;

function kindOf({ ReadingUnits, PhysicalContext, Name }: Resource): RedfishKind | undefined {
  const kind = kindsByUnit.get(textOf(ReadingUnits).toLowerCase());
  return kind === 'load' && (PhysicalContext === 'Fan' || /fan|pwm/i.test(textOf(Name))) ? 'duty' : kind;
}

function sensorOf(kind: RedfishKind, resource: Resource, value = readingOf(resource)): SensorPart {
  const { LowerCritical, LowerCaution, UpperCaution, UpperCritical, UpperFatal } = objectOf(resource.Thresholds);
  const [lcrit, min, max, crit, emergency] = [LowerCritical, LowerCaution, UpperCaution, UpperCritical, UpperFatal].map(
    readingOf,
  );
  const id = textOf(resource.Id);
  const limits = { lcrit, min, max, crit, emergency };
  return { kind, name: textOf(resource.Name) || id, id, value, status: statusOf(resource), limits };
}

const sourceOf = (excerpt: unknown): unknown => objectOf(excerpt).DataSourceUri;

/** Dell's `DeviceName` is the same for both CPUs, so it serves only where there is no link. */
function temperatureOf(excerpt: Resource): SensorPart {
  const source = sourceOf(excerpt);
  const Name = typeof source === 'string' ? source.replace(/\/$/, '').split('/').at(-1) : excerpt.DeviceName;
  // This list has no states, and a sensor that is absent reads 0.
  return sensorOf('temperature', { Name }, readingOf(excerpt) || null);
}

function fanOf(fan: Resource): SensorPart {
  const { SpeedRPM, Reading } = objectOf(fan.SpeedPercent);
  return sensorOf(SpeedRPM === undefined ? 'duty' : 'fan', fan, numberOf(SpeedRPM === undefined ? Reading : SpeedRPM));
}

/** Reads one chassis, poll after poll. It learns which requests it can spare. */
export class NewSchemaReader {
  /** The sensors that have no unit. A Lenovo has nearly 200, each of which would cost a request. */
  readonly #unitless = new Set<string | undefined>();
  /** The kinds that `Sensors` has given. Other resources have the same readings, under other names. */
  readonly #sensorKinds = new Set<RedfishKind>();

  constructor(
    private readonly chassis: Resource,
    private readonly expandQuery: string | undefined,
  ) {}

  /** `known` is what the old schema has given already. */
  async read(reader: ResourceReader, known: Partial<ChassisParts>): Promise<ChassisParts> {
    const sensors = await this.#readSensors(reader);
    return {
      power: known.power ?? (await this.#readPower(reader, sensors)),
      thermal: known.thermal ?? (await this.#readThermal(reader, [...sensors.values()])),
    };
  }

  async #members(reader: ResourceReader, field: unknown, skipped?: ReadonlySet<unknown>): Promise<Resource[]> {
    const entries = await reader.entries(await reader.collection(field, this.expandQuery));
    return reader.resolve(entries.filter((entry) => !skipped?.has(linkOf(entry))));
  }

  /** By their links. */
  async #readSensors(reader: ResourceReader): Promise<Map<unknown, SensorPart>> {
    const sensors = new Map<unknown, SensorPart>();
    for (const member of await this.#members(reader, this.chassis.Sensors, this.#unitless)) {
      const [kind, link] = [kindOf(member), linkOf(member)];
      if (kind) sensors.set(link ?? member, sensorOf(kind, member));
      if (kind) this.#sensorKinds.add(kind);
      else if (link && 'Id' in member) this.#unitless.add(link);
    }
    return sensors;
  }

  async #readThermal(reader: ResourceReader, all: readonly SensorPart[]): Promise<ThermalParts> {
    const { ThermalMetrics, Fans, FanRedundancy } = await reader.follow(this.chassis.ThermalSubsystem);
    const sensors = all.filter(({ kind }) => thermalKinds.includes(kind));
    if (!this.#sensorKinds.has('temperature'))
      sensors.push(...listOf((await reader.follow(ThermalMetrics)).TemperatureReadingsCelsius).map(temperatureOf));
    if (!this.#sensorKinds.has('fan') && !this.#sensorKinds.has('duty'))
      sensors.push(...(await this.#members(reader, Fans)).map(fanOf));
    return { sensors, redundancy: listOf(FanRedundancy).map(statusOf) };
  }

  async #readPower(reader: ResourceReader, all: ReadonlyMap<unknown, SensorPart>): Promise<PowerParts> {
    const { PowerSupplies, PowerSupplyRedundancy } = await reader.follow(this.chassis.PowerSubsystem);
    const others = new Map([...all].filter(([, { kind }]) => !thermalKinds.includes(kind)));
    const supplies: SupplyPart[] = [];
    for (const supply of await this.#members(reader, PowerSupplies)) {
      const status = statusOf(supply);
      const metrics = await reader.follow(status.state === 'Absent' ? undefined : supply.Metrics);
      const excerpts = [metrics.InputPowerWatts, metrics.OutputPowerWatts, metrics.InputVoltage];
      const [inputWatts = null, outputWatts = null, inputVolts = null] = excerpts.map(readingOf);
      for (const excerpt of excerpts) others.delete(sourceOf(excerpt));
      const lineStatus = textOf(supply.LineInputStatus);
      supplies.push({ name: textOf(supply.Name), status, lineStatus, inputWatts, outputWatts, inputVolts });
    }
    // `ThermalMetrics` has a `PowerWatts` too, which is only that of the fans.
    const { PowerWatts } = await reader.follow(this.chassis.EnvironmentMetrics);
    const sensors = [...others.values()];
    const total = sensors.find(({ kind, id }) => kind === 'power' && totalIds.test(id));
    const watts = PowerWatts ? readingOf(PowerWatts) : total?.value;
    return { watts, sensors, supplies, redundancy: listOf(PowerSupplyRedundancy).map(statusOf) };
  }
}
