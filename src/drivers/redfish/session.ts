import { isInput, keyOf } from '../../model/channel.js';
import type { Description } from '../../model/description.js';
import type { RedfishBackend } from '../../transport/redfish/backend.js';
import type { Readings, Session, SessionContext } from '../driver.js';
import { hostOn, observeChassis, observeTotal, serverPower, type Observation } from './channels.js';
import { RedfishClient } from './client.js';
import { linkOf, textOf } from './fields.js';
import { readInventory, type Chassis, type Inventory } from './inventory.js';
import { KnownChannels } from './known-channels.js';
import { NewSchemaReader } from './new-schema.js';
import { decodePowerResource, decodeThermal } from './old-schema.js';
import type { RedfishOptions } from './options.js';
import type { ChassisParts } from './parts.js';
import { ResourceReader } from './reader.js';

const defaultTimeoutMs = 30_000;
/** A BMC is a slow computer, and AMI's ends a login that has been idle for 30 s. */
const defaultIntervalMs = 20_000;
const inventoryEveryMs = 600_000;

class RedfishSession implements Session {
  description: Description = { name: 'Server', external: true, channels: [], settings: [] };
  minInterval = 0;
  #inventory: Inventory | undefined;
  #inventoryDue = 0;
  readonly #newSchema = new WeakMap<Chassis, NewSchemaReader>();
  #powerState: string | undefined;
  /** The link of the chassis that gives the server's watts. No other takes its place when it fails. */
  #totalFrom: string | undefined;
  #firstReadings: Readings | undefined;
  /** The number of channels that were last saved. */
  #savedCount = 0;

  constructor(
    private readonly client: RedfishClient,
    private readonly url: string,
    private readonly channels: KnownChannels,
    private readonly context: SessionContext,
  ) {}

  /** Polls once, since that tells which channels the server has, and how often it can be asked. */
  async start(): Promise<this> {
    const reader = this.#newReader();
    await this.#refreshInventory(reader);
    const started = performance.now();
    this.#firstReadings = await this.#read(reader);
    // Polls that came much later than the interval says would count as gaps in the kWh total.
    const needed = 1000 * Math.floor((2 * (performance.now() - started)) / 1000);
    this.minInterval = Math.max(needed, this.context.listing.interval ? 0 : defaultIntervalMs);
    return this;
  }

  async poll(): Promise<Readings> {
    const first = this.#firstReadings;
    this.#firstReadings = undefined;
    return first ?? this.#read(this.#newReader());
  }

  /** The login stays, for the next session. */
  close(): Promise<void> {
    return Promise.resolve();
  }

  #newReader(): ResourceReader {
    const { log, stopping, timeout = defaultTimeoutMs } = this.context;
    return new ResourceReader(this.client, { log, stopping, timeout });
  }

  async #refreshInventory(reader: ResourceReader): Promise<Inventory> {
    this.#inventory = await readInventory(reader);
    this.#inventoryDue = performance.now() + inventoryEveryMs;
    return this.#inventory;
  }

  async #read(reader: ResourceReader): Promise<Readings> {
    let inventory = this.#inventory ?? (await this.#refreshInventory(reader));
    const state = textOf((await reader.get(inventory.stateLink)).PowerState);
    const hasSwitched = state !== (this.#powerState ?? state);
    if (hasSwitched || performance.now() >= this.#inventoryDue) inventory = await this.#refreshInventory(reader);
    this.#powerState = state;
    const isOff = state === 'Off';

    const isKnown = state !== '' && state !== 'Unknown';
    const observations: Observation[] = [{ channel: hostOn, value: isKnown ? !isOff : null, isReal: isKnown }];
    for (const chassis of inventory.chassis) {
      const parts = await this.#readChassis(reader, chassis, inventory);
      const link = linkOf(chassis.resource) ?? '';
      if (chassis.mayGiveTotal && parts.power.watts !== undefined) this.#totalFrom ??= link;
      if (this.#totalFrom === link) observations.unshift(observeTotal(parts.power.watts, isOff));
      observations.push(...observeChassis(parts, chassis.prefix, isOff));
    }
    const readings = this.channels.update(observations, !isOff && reader.failures.length === 0);
    this.#describe(inventory);
    if (!isOff) this.#warnOfGaps(reader);
    return readings;
  }

  /** The old schema comes first where it is linked: it takes two requests, and the new one up to hundreds. */
  async #readChassis(reader: ResourceReader, chassis: Chassis, { expandQuery }: Inventory): Promise<ChassisParts> {
    const { Power, Thermal } = chassis.resource;
    const power = linkOf(Power) ? decodePowerResource(await reader.follow(Power)) : undefined;
    const thermal = linkOf(Thermal) ? decodeThermal(await reader.follow(Thermal)) : undefined;
    if (power && thermal) return { power, thermal };
    const newSchema = this.#newSchema.get(chassis) ?? new NewSchemaReader(chassis.resource, expandQuery);
    this.#newSchema.set(chassis, newSchema);
    return newSchema.read(reader, { power, thermal });
  }

  #describe({ identity }: Inventory): void {
    const { all, lasting } = this.channels;
    const hasChanged = all !== this.description.channels || identity.name !== this.description.name;
    if (hasChanged) this.description = { ...this.description, ...identity, channels: all };
    if (!this.context.passive && (hasChanged || lasting.length !== this.#savedCount))
      this.context.servers.saveChannels(this.url, lasting);
    this.#savedCount = lasting.length;
  }

  #warnOfGaps({ failures }: ResourceReader): void {
    const { context, channels } = this;
    for (const { message } of failures.slice(0, 3)) context.warn(`some readings are None whenever ${message}`);
    if (failures.length > 0) return;
    if (!channels.all.some(isInput)) context.warn('the BMC gives no readings; resetting it from its web page may help');
    else if (!channels.all.some((channel) => keyOf(channel) === keyOf(serverPower)) && !context.listing.energy)
      context.warn('the BMC gives no watts for the whole server; if a power channel is the total, name it in "energy"');
  }
}

export async function openRedfishSession(
  backend: RedfishBackend,
  options: RedfishOptions,
  context: SessionContext,
): Promise<Session> {
  const { servers, stopping, passive, inputs } = context;
  stopping.throwIfAborted();
  const client = servers.client(JSON.stringify(options), () => new RedfishClient(backend, options, servers));
  const saved = passive ? [] : await servers.channels(options.url);
  // These have given values before, so they are not hidden as unused while the host is off.
  for (const channel of saved) inputs.record(keyOf(channel), undefined);
  return new RedfishSession(client, options.url, new KnownChannels(saved), context).start();
}
