import { keyOf, type Value } from '../../model/channel.js';
import type { Description } from '../../model/description.js';
import type { Hardware } from '../../transport/hardware.js';
import type { VcioCommand } from '../../transport/vcio/backend.js';
import { askFirmware } from '../../transport/vcio/link.js';
import { howToReport } from '../../util/advice.js';
import { plainText, printable } from '../../util/text.js';
import { abortableSleep } from '../../util/time.js';
import type { Readings, Session, SessionContext } from '../driver.js';
import { decodePmic, decodeThrottled, isUnknownCommand, type PmicReading } from './codec.js';
import { MeanSampler } from './sampler.js';
import { clockBattery, estimatedInput, inputCorrection, inputVoltage } from './table.js';
import { pmicChannels, pmicRails, railsPower, throttleFlags } from './table.js';

/** The kernel gives up on a call after 1 s, and a call of its own may be ahead of ours. */
const defaultTimeoutMs = 2500;
/** The first poll follows the opening at once, so the opening takes its samples. */
const firstSamples = { count: 2, gapMs: 400 };

function readingsOf({ watts, inputVolts, batteryVolts }: PmicReading, extraWatts: number): Map<string, number | null> {
  const sum = [...watts.values()].reduce((total, rail) => total + rail);
  return new Map(pmicRails.map((channel) => [keyOf(channel), watts.get(channel.rail) ?? null]))
    .set(keyOf(railsPower), sum)
    .set(keyOf(estimatedInput), inputCorrection.factor * sum + inputCorrection.watts + extraWatts)
    .set(keyOf(inputVoltage), inputVolts)
    .set(keyOf(clockBattery), batteryVolts);
}

class RpiSession implements Session {
  description: Description;
  /** Reading the rails keeps the firmware from the kernel for about 25 ms. */
  readonly minInterval = 1000;
  #sampler: MeanSampler | undefined;

  constructor(
    private readonly hardware: Pick<Hardware, 'sysfs' | 'vcio'>,
    private readonly context: SessionContext,
  ) {
    const model = plainText(hardware.sysfs.peek('firmware/devicetree/base/model')) || undefined;
    const name = 'Raspberry Pi';
    this.description = { name, shortName: 'Pi', manufacturer: name, model, channels: throttleFlags, settings: [] };
  }

  async start(extraWatts: number): Promise<this> {
    if (!pmicChannels.some((channel) => this.context.wants(channel))) return this;
    if (isUnknownCommand(await this.#ask('pmic_read_adc'))) {
      if (extraWatts > 0) this.context.warn('extra_watts has no effect, since only the Pi 5 family measures its power');
      return this;
    }
    this.description = { ...this.description, channels: [...pmicChannels, ...throttleFlags] };
    this.#sampler = new MeanSampler(async () => {
      const reading = await this.#read('pmic_read_adc', decodePmic);
      return reading ? readingsOf(reading, extraWatts) : new Map<string, never>();
    });
    for (let taken = 0; taken < firstSamples.count; taken++) {
      await abortableSleep(this.context.stopping, firstSamples.gapMs);
      await this.#sampler.sample();
    }
    return this;
  }

  async poll(): Promise<Readings> {
    const { context } = this;
    await this.#sampler?.pause();
    const readings = new Map<string, Value>(this.#sampler?.consume());
    const isWanted = throttleFlags.some((flag) => context.wants(flag));
    const bits = isWanted ? await this.#read('get_throttled', decodeThrottled) : undefined;
    if (bits !== undefined) for (const flag of throttleFlags) readings.set(keyOf(flag), (bits & (1 << flag.bit)) !== 0);
    if (!context.passive) this.#sampler?.resume(Math.max(context.interval, this.minInterval));
    return readings;
  }

  async close(): Promise<void> {
    await this.#sampler?.pause();
  }

  async #read<T>(command: VcioCommand, decode: (answer: string) => T | undefined): Promise<T | undefined> {
    const answer = await this.#ask(command);
    const decoded = decode(answer);
    if (decoded === undefined) {
      const advice = `if its readings stay None, ${howToReport()}`;
      this.context.log.debug(`${command}: ${printable(answer)}`);
      this.context.warn(`an answer to ${command} was not understood; ${advice}`);
    }
    return decoded;
  }

  #ask(command: VcioCommand): Promise<string> {
    this.context.stopping.throwIfAborted();
    return askFirmware(this.hardware.vcio, command, this.context.timeout ?? defaultTimeoutMs);
  }
}

export function openRpiSession(
  hardware: Pick<Hardware, 'sysfs' | 'vcio'>,
  context: SessionContext,
  extraWatts = 0,
): Promise<Session> {
  return new RpiSession(hardware, context).start(extraWatts);
}
