import { keyOf, type Channel, type Value } from '../../model/channel.js';
import type { Description } from '../../model/description.js';
import type { NutBackend } from '../../transport/nut/backend.js';
import { NutLink } from '../../transport/nut/link.js';
import type { Address } from '../../util/address.js';
import { plainText, quote } from '../../util/text.js';
import type { Readings, Session, SessionContext } from '../driver.js';
import { OutputPowerMeter } from './output-power.js';
import { StatusDecoder } from './status.js';
import { numberIn, nutSensors, statusChannels, type Variables } from './table.js';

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

class NutSession implements Session {
  description: Description = { name: 'UPS', channels: [], settings: [] };
  readonly #readings = new Map<string, Value>();
  readonly #output: OutputPowerMeter;
  readonly #status = new StatusDecoder();
  /** NUT's drivers can omit a variable for a while, so a channel stays once it has been seen. */
  readonly #seen = new Set<Channel>();

  constructor(
    private readonly link: NutLink,
    private readonly ups: string,
    rating: number | undefined,
    private readonly context: SessionContext,
  ) {
    this.#output = new OutputPowerMeter(rating);
  }

  /** Polls once, since the UPS's variables say which channels it has. */
  async start(): Promise<this> {
    if ((await this.poll()).size === 0) throw new Error(staleData);
    const onlyLacksRating = !this.#output.channel && this.#readings.has('load/output');
    const warning = 'gives neither watts nor a usable rating; for watts and kWh, set "rating" to the W on its label';
    if (onlyLacksRating && this.context.wants({ kind: 'power', name: 'output' })) this.context.warn(warning);
    return this;
  }

  async poll(): Promise<Readings> {
    const readings = this.#readings;
    const variables = await this.#readVariables();
    readings.clear();
    if (!variables) return readings;

    for (const sensor of nutSensors) {
      if (!variables.has(sensor.variable)) continue;
      const value = numberIn(variables, sensor.variable) ?? NaN;
      readings.set(keyOf(sensor), value >= sensor.range[0] && value <= sensor.range[1] ? value : null);
      this.#seen.add(sensor);
    }
    const load = readings.get('load/output');
    readings.set('power/output', this.#output.update(variables, typeof load === 'number' ? load : null));
    this.#describe(variables);
    const status = plainText(variables.get('ups.status'));
    if (status) this.#status.update(status, this.description.model ?? '', performance.now(), readings);
    return readings;
  }

  close(): Promise<void> {
    return Promise.resolve(this.link.close());
  }

  /** Undefined while the server's data is stale. */
  async #readVariables(): Promise<Variables | undefined> {
    const reply = await this.link.listVariables(this.ups);
    // WAIT means that the server has just connected to the driver, and still holds old values.
    if (!('error' in reply)) return reply.get('ups.status') === 'WAIT' ? undefined : reply;
    if (reply.error === 'UNKNOWN-UPS')
      throw new Error(`upsd has no UPS ${quote(this.ups)}; it has ${formatNames(await upsNames(this.link))}`);
    if (reply.error !== 'DATA-STALE') throw upsdError(reply.error);
    if (this.#seen.size > 0) this.context.warn(`readings are None whenever ${staleData}`);
    return undefined;
  }

  #describe(variables: Variables): void {
    const power = this.#output.channel ? [this.#output.channel] : [];
    const channels = [...power, ...nutSensors.filter((sensor) => this.#seen.has(sensor)), ...statusChannels];
    const before = this.description.channels;
    if (channels.length === before.length && channels[0] === before[0]) return;
    const text = (name: string): string | undefined =>
      plainText(variables.get(`device.${name}`) ?? variables.get(`ups.${name}`)) || undefined;
    const [manufacturer, model, serial, firmware] = ['mfr', 'model', 'serial', 'firmware'].map(text);
    const title = model?.replaceAll('_', ' ') ?? '';
    const name = /ups/i.test(title) ? title : `${title} UPS`.trim();
    this.description = { name, shortName: 'UPS', manufacturer, model, serial, firmware, channels, settings: [] };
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
