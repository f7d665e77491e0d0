import { keyOf, type Channel, type Value } from '../../model/channel.js';
import type { Description } from '../../model/description.js';
import type { NutBackend } from '../../transport/nut/backend.js';
import { NutLink } from '../../transport/nut/link.js';
import { plainText, quote } from '../../util/text.js';
import type { SessionContext, Readings, Session } from '../driver.js';
import type { NutOptions } from './index.js';
import { OutputPower } from './output.js';
import { Status } from './status.js';
import { numberIn, sensors, statusChannels, type Variables } from './table.js';

const usualTimeoutMs = 3000;

const stale = "NUT has no fresh data from the UPS; check the UPS's cable, and the log of NUT's driver";
const causes = new Map([
  ['DRIVER-NOT-CONNECTED', 'NUT\'s driver for the UPS is not running; start it, as with "upsdrvctl start"'],
  ['ACCESS-DENIED', 'upsd refuses this machine; allow it in hosts.allow on the server'],
]);
const refusal = (error: string): Error =>
  new Error(causes.get(error) ?? `upsd answered with the error ${quote(error)}`);

async function upsNames(link: NutLink): Promise<string[]> {
  const reply = await link.listUpses();
  if ('error' in reply) throw refusal(reply.error);
  return [...reply.keys()];
}

const listOf = (names: readonly string[]): string => names.slice(0, 10).map(quote).join(', ') || 'none';

async function onlyUps(link: NutLink): Promise<string> {
  const names = await upsNames(link);
  if (names[0] === undefined) throw new Error('upsd has no UPS; add one to its ups.conf');
  if (names.length > 1) throw new Error(`upsd has several devices; set "ups" to one of ${listOf(names)}`);
  return names[0];
}

class NutSession implements Session {
  description: Description = { name: 'UPS', channels: [], settings: [] };
  readonly #readings = new Map<string, Value>();
  readonly #output: OutputPower;
  readonly #status = new Status();
  /** Drivers leave a variable out for a while, so a channel stays once it was seen. */
  readonly #seen = new Set<Channel>();

  constructor(
    private readonly link: NutLink,
    private readonly ups: string,
    rating: number | undefined,
    private readonly context: SessionContext,
  ) {
    this.#output = new OutputPower(rating);
  }

  /** Reads it once, since its variables say which channels it has. */
  async start(): Promise<this> {
    if ((await this.poll()).size === 0) throw new Error(stale);
    if (
      !this.#output.channel &&
      this.#readings.has('load/output') &&
      this.context.wants({ kind: 'power', name: 'output' })
    )
      this.context.warn(
        'gives neither watts nor a usable rating; for watts and kWh, set "rating" to the W on its label',
      );
    return this;
  }

  async poll(): Promise<Readings> {
    const readings = this.#readings;
    const variables = await this.#variables();
    readings.clear();
    if (!variables) return readings;

    for (const sensor of sensors) {
      if (!variables.has(sensor.variable)) continue;
      const value = numberIn(variables, sensor.variable) ?? NaN;
      readings.set(keyOf(sensor), value >= sensor.possible[0] && value <= sensor.possible[1] ? value : null);
      this.#seen.add(sensor);
    }
    const load = readings.get('load/output');
    readings.set('power/output', this.#output.take(variables, typeof load === 'number' ? load : null));
    this.#describe(variables);
    const status = plainText(variables.get('ups.status'));
    if (status) this.#status.take(status, this.description.model ?? '', performance.now(), readings);
    return readings;
  }

  close(): Promise<void> {
    return Promise.resolve(this.link.close());
  }

  /** Undefined while they are stale. */
  async #variables(): Promise<Variables | undefined> {
    const reply = await this.link.listVariables(this.ups);
    // WAIT: the server has just met the driver, and holds what is left from before.
    if (!('error' in reply)) return reply.get('ups.status') === 'WAIT' ? undefined : reply;
    if (reply.error === 'UNKNOWN-UPS')
      throw new Error(`upsd has no UPS ${quote(this.ups)}; it has ${listOf(await upsNames(this.link))}`);
    if (reply.error !== 'DATA-STALE') throw refusal(reply.error);
    if (this.#seen.size > 0) this.context.warn(`readings are None whenever ${stale}`);
    return undefined;
  }

  #describe(variables: Variables): void {
    const power = this.#output.channel ? [this.#output.channel] : [];
    const channels = [...power, ...sensors.filter((sensor) => this.#seen.has(sensor)), ...statusChannels];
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

export async function open(
  backend: NutBackend,
  { server, ups, rating }: NutOptions,
  context: SessionContext,
): Promise<Session> {
  const link = new NutLink(backend, server, { timeout: context.timeout ?? usualTimeoutMs, log: context.log });
  try {
    return await new NutSession(link, ups ?? (await onlyUps(link)), rating, context).start();
  } catch (error) {
    link.close();
    throw error;
  }
}
