import { keyOf, type Value } from '../../model/channel.js';
import { connectorChannels, ConnectorMonitor } from '../../model/connector.js';
import type { Description } from '../../model/description.js';
import type { HidLink } from '../../transport/hid/link.js';
import { howToReport } from '../../util/advice.js';
import type { Readings, Session, SessionContext } from '../driver.js';
import type { StartSession, UsbProduct } from '../usb.js';
import { MsiClient } from './client.js';
import { decodeAscii, decodePinProtection, decodeReadings, decodeSerial } from './codec.js';
import { msiModels, type MsiLayout } from './models.js';
import { furtherQueries, type MsiQuery } from './queries.js';
import { connectorPins, msiRails, msiRegisters, readingWords } from './table.js';

class MsiSession implements Session {
  description: Description;
  readonly #client: MsiClient;
  readonly #layout: MsiLayout;
  readonly #wanted: readonly MsiQuery[];
  /** Only a TS model measures its pins. */
  readonly #monitor: ConnectorMonitor | undefined;

  constructor(
    private readonly link: HidLink,
    private readonly context: SessionContext,
    { model: name, productId }: UsbProduct,
  ) {
    const model = msiModels.get(productId);
    if (!model) throw new Error(`${name} has no known layout`);
    const { layout } = model;
    this.#layout = layout;
    this.#client = new MsiClient(link, context.stopping);
    this.#monitor = layout === 'TS' ? new ConnectorMonitor() : undefined;
    this.#wanted = furtherQueries[layout].filter(({ channels }) => channels.some((each) => context.wants(each)));
    const channels = [
      ...readingWords[layout],
      ...msiRails.map(({ power }) => power),
      ...(this.#monitor ? connectorChannels : []),
      ...furtherQueries[layout].flatMap((query) => query.channels),
    ];
    this.description = { name, manufacturer: 'MSI', model: model.name, channels, settings: [], standalone: true };
  }

  async start(): Promise<this> {
    await this.#client.connect();
    const isTs = this.#layout === 'TS';
    const revision = await this.#read(msiRegisters.revision, decodeAscii);
    const protection = isTs ? await this.#read(msiRegisters.pinProtection, decodePinProtection) : undefined;
    // A capture masks the serial number once it is in the description, so no read that could fail comes after it.
    const serial = isTs ? await this.#read(msiRegisters.serial, decodeSerial) : undefined;
    this.description = { ...this.description, serial, details: { ...(revision && { revision }), ...protection } };
    return this;
  }

  async poll(): Promise<Readings> {
    const measured = await this.#measure();
    const readings = new Map<string, Value>(measured);
    if (this.#monitor) {
      const pins = connectorPins.map((connector) => connector.map((pin) => measured?.get(keyOf(pin)) ?? null));
      const judged = this.#monitor.take(pins, performance.now());
      for (const channel of connectorChannels) readings.set(keyOf(channel), judged[channel.name]);
    }
    for (const query of this.#wanted)
      for (const [key, value] of (await this.#read(query.register, (data) => query.decode(data))) ?? [])
        readings.set(key, value);
    return readings;
  }

  close(): Promise<void> {
    return this.link.close();
  }

  async #measure(): Promise<Map<string, number | null> | undefined> {
    const data = await this.#client.read(msiRegisters.readings);
    if (data === 'refused')
      this.context.warn('readings are None whenever the supply stays busy; stop other programs that read it');
    if (!(data instanceof Buffer)) return undefined;
    const measured = decodeReadings(this.#layout, data);
    if (!measured) {
      this.context.warn(
        "readings are None whenever a reply's rails do not fit their voltages or add up to its watts; " +
          `if that lasts, ${howToReport()}`,
      );
    }
    return measured;
  }

  async #read<T>(register: number, decode: (data: Buffer) => T): Promise<T | undefined> {
    const data = await this.#client.read(register);
    return data instanceof Buffer ? decode(data) : undefined;
  }
}

export const startMsiSession: StartSession = (...args) => new MsiSession(...args).start();
