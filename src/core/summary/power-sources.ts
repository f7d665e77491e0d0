import { isDeepStrictEqual } from 'node:util';
import type { Scope } from '../../model/channel.js';
import { defaultMaxWatts } from '../../model/counter.js';
import type { Disk } from '../../state/disk.js';
import { StateFile } from '../../state/file.js';
import { whereChannelsAreListed } from '../../util/advice.js';
import { isRecord } from '../../util/json.js';
import type { Log } from '../../util/log.js';
import type { Device } from '../devices/device.js';
import type { LiveChannel } from '../devices/live-channels.js';
import type { Registry } from '../devices/registry.js';
import { bestSource, type PowerChoice, type PowerSource } from './best-source.js';

type KnownSource = Omit<PowerSource, 'watts'>;

const isSavedSources = (data: unknown): data is KnownSource[] =>
  Array.isArray(data) &&
  data.every((each) => isRecord(each) && [each.device, each.key, each.scope].every((part) => typeof part === 'string'));

/** A running machine cannot draw nothing, so 0 W from such a meter is no reading. */
const isNeverZero = (scope: Scope | undefined): boolean => scope === 'wall' || scope === 'board';

/** A channel's watts: 0 while its device sleeps, and null if they cannot be read or cannot be true. */
function wattsAt(device: Device | undefined, key: string, scope?: Scope): number | null {
  const live = device?.online ? device.liveChannels.find((each) => each.key === key) : undefined;
  if (!live) return null;
  if (device?.asleep) return 0;
  const { value, channel, scale } = live;
  if (typeof value !== 'number' || value > (channel.maxWatts ?? defaultMaxWatts) * Math.abs(scale)) return null;
  // Converters report small negative currents at no load.
  return value <= 0 && isNeverZero(scope) ? null : Math.max(0, value);
}

/** Many machines have a meter that never measures anything. A card's watts may come from two polls, so they are awaited. */
const isWorking = (device: Device, { key, channel: { measures, derived } }: LiveChannel): boolean =>
  wattsAt(device, key, measures) !== null || (measures === 'card' && derived === true);

function splitPath(path: string): { device: string; key: string } {
  const [device = '', kind, name] = path.split('/');
  return { device, key: `${kind}/${name}` };
}

/** A message for each channel in `summary.power` that does not exist. Those of an offline device may yet come. */
export function missingPowerWarnings(
  configured: readonly string[] | undefined,
  devices: ReadonlyMap<string, Device>,
): string[] {
  const advice = whereChannelsAreListed();
  return (configured ?? []).flatMap((path) => {
    const { device: id, key } = splitPath(path);
    const device = devices.get(id);
    const mayExist = device && (!device.online || device.liveChannels.some((live) => live.key === key));
    return mayExist ? [] : `summary.power: there is no channel ${path}, so the summary has no watts; ${advice}`;
  });
}

/**
 * Finds the channels that give the machine's watts. A source is remembered once it has worked, across restarts too,
 * so that no lesser source takes its place while its device is offline.
 */
export class PowerSources {
  readonly #file: StateFile<KnownSource[]>;
  #known: KnownSource[] = [];
  /** The devices whose figure for the board was once below their figure for the CPU, and so covers something else. */
  readonly #falseBoards = new Set<string>();

  /** `configured` is the config's `summary.power`. */
  constructor(
    private readonly configured: readonly string[] | undefined,
    private readonly registry: Registry,
    disk: Disk,
    log: Log,
  ) {
    this.#file = new StateFile(disk, 'summary.json', isSavedSources, log);
  }

  async load(): Promise<void> {
    const loaded = await this.#file.load();
    if (loaded.status === 'found') this.#known = loaded.data;
  }

  close(): Promise<void> {
    return this.#file.close();
  }

  /** Undefined if the machine has no source. Call it only once the devices have been scanned for. */
  choose(): PowerChoice | undefined {
    if (this.configured) {
      const sources = this.#configuredSources();
      return sources.length > 0 ? { counts: 'config', sources } : undefined;
    }
    this.#updateKnown();
    const all = this.#known.map((source) => ({
      ...source,
      watts: wattsAt(this.registry.devices.get(source.device), source.key, source.scope),
    }));
    for (const board of all.filter(({ scope }) => scope === 'board')) {
      const cpu = all.find(({ device, scope }) => device === board.device && scope === 'cpu');
      if ((board.watts ?? Infinity) < (cpu?.watts ?? 0)) this.#falseBoards.add(board.device);
    }
    return bestSource(all.filter(({ device, scope }) => scope !== 'board' || !this.#falseBoards.has(device)));
  }

  get warnings(): string[] {
    return missingPowerWarnings(this.configured, this.registry.devices);
  }

  #configuredSources(): PowerChoice['sources'] {
    return (this.configured ?? []).map((path) => {
      const { device, key } = splitPath(path);
      return { device, key, watts: wattsAt(this.registry.devices.get(device), key) };
    });
  }

  #updateKnown(): void {
    const { devices, retired } = this.registry;
    const known = [...devices.values()]
      .filter(({ id }) => !retired.has(id))
      .flatMap((device) => this.#sourcesOf(device))
      .sort((one, other) => (one.device < other.device ? -1 : Number(one.device > other.device)));
    if (isDeepStrictEqual(known, this.#known)) return;
    this.#known = known;
    void this.#file.save(() => this.#known);
  }

  /** A device has at most one source of each scope: the first that works. */
  #sourcesOf(device: Device): KnownSource[] {
    const earlier = this.#known.filter((source) => source.device === device.id);
    if (!device.online) return earlier;
    const sources: KnownSource[] = [];
    for (const live of device.description?.external ? [] : device.measured) {
      const { kind, measures: scope } = live.channel;
      if (kind !== 'power' || !scope || sources.some((source) => source.scope === scope)) continue;
      if (earlier.some(({ key }) => key === live.key) || isWorking(device, live))
        sources.push({ device: device.id, key: live.key, scope });
    }
    return sources;
  }
}
