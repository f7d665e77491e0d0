import type { Value } from '../../model/channel.js';
import type { Description } from '../../model/description.js';
import type { CardIdentity, CardReport, NvidiaBackend, NvidiaPort } from '../../transport/nvidia/backend.js';
import type { SysfsBackend } from '../../transport/sysfs/backend.js';
import { plainText } from '../../util/text.js';
import { SessionOutdated, type Readings, type Session, type SessionContext } from '../driver.js';
import { intervalToAllowSleep, isAsleep } from '../gpu-sleep.js';
import { cardChannels, explainNvmlError, fatalError, setReadings } from './report.js';
import { isExpectedToSleep } from './sleep.js';

/** The first request starts a card that nothing else uses, which takes seconds. */
const defaultTimeoutMs = 10_000;
/** The minimum interval for a card that may sleep. The idle timer of NVIDIA's driver was seen to take six seconds. */
const sleepIntervalMs = 15_000;

interface Card {
  address: string;
  /** The card's folder in sysfs. */
  folder: string;
  /** The card's number, if there are several. */
  number: string | undefined;
}

export class NvidiaSession implements Session {
  description: Description;
  readonly minInterval: number | undefined;
  readonly #readings = new Map<string, Value>();
  #port: NvidiaPort | undefined;
  #identity: CardIdentity | undefined;

  constructor(
    private readonly sysfs: SysfsBackend,
    private readonly backend: NvidiaBackend,
    private readonly card: Card,
    private readonly context: SessionContext,
  ) {
    this.description = this.#describe(undefined);
    if (isExpectedToSleep(sysfs, card.folder))
      this.minInterval = Math.max(sleepIntervalMs, intervalToAllowSleep(sysfs, card.folder) ?? 0);
  }

  async poll(): Promise<Readings> {
    const { sysfs, card, context } = this;
    const readings = this.#readings;
    readings.clear();
    if (isAsleep(sysfs, card.folder)) {
      await this.close();
      return readings.set('flag/asleep', true);
    }
    const release = isExpectedToSleep(sysfs, card.folder);
    this.#port ??= await this.backend.open();
    const request = { address: card.address, identify: !this.#identity, release };
    const reply = await this.#port.query(request, context.timeout ?? defaultTimeoutMs);
    if (release && !this.minInterval)
      throw new SessionOutdated('the card may now sleep, so it must be read less often');
    if (!release && this.minInterval)
      throw new SessionOutdated('the card does not sleep, so it can be read more often');
    if ('error' in reply) throw new Error(explainNvmlError(reply.error));
    const fatal = fatalError(reply);
    if (fatal) throw new Error(explainNvmlError(fatal));

    if (reply.identity) {
      this.#identity = reply.identity;
      this.description = this.#describe(reply);
    }
    setReadings(reply, this.#identity, readings);
    return readings.set('flag/asleep', false);
  }

  close(): Promise<void> {
    this.#port?.close();
    this.#port = undefined;
    return Promise.resolve();
  }

  #describe(report: CardReport | undefined): Description {
    const model = plainText(report?.identity?.name).replace(/^NVIDIA /, '') || undefined;
    const driver = plainText(report?.identity?.driverVersion);
    return {
      name: `NVIDIA ${model ?? 'graphics card'}${this.card.number ? ` (card ${this.card.number})` : ''}`,
      shortName: `GPU ${this.card.number ?? ''}`.trim(),
      manufacturer: 'NVIDIA',
      model,
      details: driver ? { driver_version: driver } : undefined,
      channels: cardChannels(report),
      settings: [],
    };
  }
}
