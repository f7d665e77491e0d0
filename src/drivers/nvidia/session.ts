import type { Value } from '../../model/channel.js';
import type { Description } from '../../model/description.js';
import type { CardIdentity, CardReport, NvidiaBackend, NvidiaPort } from '../../transport/nvidia/backend.js';
import type { SysfsBackend } from '../../transport/sysfs/backend.js';
import { plainText } from '../../util/text.js';
import { SessionOutdated, type Readings, type Session, type SessionContext } from '../driver.js';
import { isAsleep, maySleep, intervalToAllowSleep } from '../gpu-sleep.js';
import { causeOf, channelsOf, fatalError, takeReport } from './report.js';

/** The first question starts a card that nothing else uses, which takes seconds. */
const usualTimeoutMs = 10_000;
/** NVIDIA's driver keeps its own idle timer, which was seen to run for six seconds. */
const restMs = 15_000;

export interface Card {
  address: string;
  /** Its folder in sysfs. */
  folder: string;
  /** Its place among several. */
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
    if (maySleep(sysfs, card.folder))
      this.minInterval = Math.max(restMs, intervalToAllowSleep(sysfs, card.folder) ?? 0);
  }

  async poll(): Promise<Readings> {
    const { sysfs, card, context } = this;
    const readings = this.#readings;
    readings.clear();
    if (isAsleep(sysfs, card.folder)) {
      await this.close();
      return readings.set('flag/asleep', true);
    }
    const release = maySleep(sysfs, card.folder);
    this.#port ??= await this.backend.open();
    const question = { address: card.address, identify: !this.#identity, release };
    const answer = await this.#port.ask(question, context.timeout ?? usualTimeoutMs);
    if (release && !this.minInterval)
      throw new SessionOutdated('the card may now sleep, so it must be read less often');
    if ('error' in answer) throw new Error(causeOf(answer.error));
    const fatal = fatalError(answer);
    if (fatal) throw new Error(causeOf(fatal));

    if (answer.identity) {
      this.#identity = answer.identity;
      this.description = this.#describe(answer);
    }
    takeReport(answer, this.#identity, readings);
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
      channels: channelsOf(report),
      settings: [],
    };
  }
}
