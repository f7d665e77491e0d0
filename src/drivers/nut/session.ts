import { keyOf, type Value } from '../../model/channel.js';
import type { Description } from '../../model/description.js';
import type { NutBackend } from '../../transport/nut/backend.js';
import { NutLink } from '../../transport/nut/link.js';
import type { Address } from '../../util/address.js';
import { plainText, quote } from '../../util/text.js';
import type { Readings, Session, SessionContext } from '../driver.js';
import { OutputPowerMeter, ratingAdvice } from './output-power.js';
import { plausible } from './plausible.js';
import { StatusDecoder } from './status.js';
import { nutSensors, statusChannels, type NutSensor } from './table.js';
import { isPdu, normalizeVariables, type Variables } from './variables.js';

const defaultTimeoutMs = 3000;

const staleData = "NUT has no fresh data from the UPS; check the UPS's cable, and the log of NUT's driver";
const causes = new Map([
  ['DRIVER-NOT-CONNECTED', 'NUT\'s driver for the UPS is not running; start it, as with "upsdrvctl start"'],
  ['ACCESS-DENIED', 'upsd refuses this machine; allow it in hosts.allow on the server'],
]);
const upsdError = (error: string): Error =>
  new Error(causes.get(error) ?? `upsd answered with the error ${quote(error)}`);

async function upsNames(link: NutLink): Promise<string[]> {
  const reply = await link.listUpses();
  if ('error' in reply) throw upsdError(reply.error);
  return [...reply.keys()];
}

const formatNames = (names: readonly string[]): string => names.slice(0, 10).map(quote).join(', ') || 'none';

async function onlyUps(link: NutLink): Promise<string> {
  const names = await upsNames(link);
  if (names[0] === undefined) throw new Error('upsd has no UPS; add one to its ups.conf');
  if (names.length > 1) throw new Error(`upsd has several devices; set "ups" to one of ${formatNames(names)}`);
  return names[0];
}

/** Older drivers have only the `ups.` names. */
const identityText = (variables: Variables, name: string): string | undefined =>
  plainText(variables.get(`device.${name}`) ?? variables.get(`ups.${name}`)) || undefined;

class NutSession implements Session {
  description: Description = { name: 'UPS', channels: [], settings: [] };
  readonly #readings = new Map<string, Value>();
  readonly #output: OutputPowerMeter;
  readonly #status = new StatusDecoder();
  /** NUT's drivers can omit a variable for a while, so a channel stays once it has been seen. */
  readonly #seen = new Set<NutSensor>();
  /** The sensors that have given a plausible value other than 0. */
  readonly #proven = new Set<NutSensor>();

  constructor(
    private readonly link: NutLink,
    private readonly ups: string,
    rating: number | undefined,
    private readonly context: SessionContext,
  ) {
    this.#output = new OutputPowerMeter(rating, (watts) => context.listing.scaled('power/output', watts));
  }

  /** Polls once, since the UPS's variables say which channels it has. */
  async start(): Promise<this> {
    if ((await this.poll()).size === 0) throw new Error(staleData);
    return this;
  }

  async poll(): Promise<Readings> {
    const readings = this.#readings;
    const variables = await this.#readVariables();
    readings.clear();
    if (!variables) return readings;

    const ups = this.#status.update(variables, identityText(variables, 'model') ?? '', performance.now(), readings);
    for (const sensor of nutSensors) {
      const text = variables.get(sensor.variable);
      if (text === undefined) continue;
      const key = keyOf(sensor.channel);
      const value = sensor.decode(text, ups, this.#proven.has(sensor), (raw) => this.context.listing.scaled(key, raw));
      readings.set(key, value);
      if (value) this.#proven.add(sensor);
      // The core hides a measurement that never has a value, but it cannot do that for a text.
      if (value !== null || sensor.channel.kind !== 'text') this.#seen.add(sensor);
    }
    // The estimate uses the load as the UPS gave it, so a load that only `scale` makes plausible gives none.
    const load = readings.get('load/output');
    const isUsable = typeof load === 'number' && plausible.load(load, ups, true);
    readings.set('power/output', this.#output.update(variables, isUsable ? load : null));
    if (this.#output.lacksRating && this.context.wants({ kind: 'power', name: 'output' }))
      this.context.warn(ratingAdvice(variables));
    this.#describe(variables);
    return readings;
  }

  close(): Promise<void> {
    return Promise.resolve(this.link.close());
  }

  /** Undefined while the server's data is stale. */
  async #readVariables(): Promise<Variables | undefined> {
    const reply = await this.link.listVariables(this.ups);
    // WAIT means that the server has just connected to the driver, and still holds old values.
    if (!('error' in reply)) return reply.get('ups.status') === 'WAIT' ? undefined : normalizeVariables(reply);
    if (reply.error === 'UNKNOWN-UPS')
      throw new Error(`upsd has no UPS ${quote(this.ups)}; it has ${formatNames(await upsNames(this.link))}`);
    if (reply.error !== 'DATA-STALE') throw upsdError(reply.error);
    if (this.#seen.size > 0) this.context.warn(`readings are None whenever ${staleData}`);
    return undefined;
  }

  #describe(variables: Variables): void {
    const power = this.#output.channel ? [this.#output.channel] : [];
    const before = this.description.channels;
    const isSame = before.length === power.length + this.#seen.size + statusChannels.length;
    if (isSame && power.every((channel) => channel === before[0])) return;

    const type = isPdu(variables) ? 'PDU' : 'UPS';
    // A PDU passes on what it takes in, so its input can stand for its total.
    const totalKey = type === 'PDU' && power.length === 0 ? 'power/input' : undefined;
    const sensors = nutSensors
      .filter((sensor) => this.#seen.has(sensor))
      .map(({ channel }) => (keyOf(channel) === totalKey ? { ...channel, total: true } : channel));
    const channels = [...power, ...sensors, ...statusChannels];
    const [manufacturer, model, serial, firmware] = ['mfr', 'model', 'serial', 'firmware'].map((name) =>
      identityText(variables, name),
    );
    const title = model?.replaceAll('_', ' ') ?? '';
    const name = title.toUpperCase().includes(type) ? title : `${title} ${type}`.trim();
    this.description = {
      name,
      shortName: type,
      external: true,
      manufacturer,
      model,
      serial,
      firmware,
      channels,
      settings: [],
    };
  }
}

export async function openNutSession(
  backend: NutBackend,
  { server, ups, rating }: { server: Address; ups?: string; rating?: number },
  context: SessionContext,
): Promise<Session> {
  const link = new NutLink(backend, server, { timeout: context.timeout ?? defaultTimeoutMs, log: context.log });
  try {
    return await new NutSession(link, ups ?? (await onlyUps(link)), rating, context).start();
  } catch (error) {
    link.close();
    throw error;
  }
}
