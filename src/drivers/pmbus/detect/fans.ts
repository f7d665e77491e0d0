import type { SmbusLink } from '../../../transport/i2c/link.js';
import type { ChipProfile } from '../chips/profile.js';
import type { PmbusSensor } from '../device/model.js';
import type { ModeBit } from '../features/fan-registers.js';
import type { CommandableFan } from '../features/fans.js';
import { quantities, type FanRegisters } from '../standard/quantities.js';
import { PmbusCommand } from '../wire/commands.js';
import type { Formats } from './formats.js';
import type { Prober } from './prober.js';

const [supported, writable] = [0x80, 0x40];

/** Detects which fans the selected page has, and how their speed can be commanded. */
export class FanDetection {
  constructor(
    private readonly link: SmbusLink,
    private readonly chip: ChipProfile,
    private readonly prober: Prober,
    private readonly formats: Formats,
  ) {}

  async exists(code: number, fan: FanRegisters): Promise<boolean> {
    const { prober } = this;
    const config = await prober.byte(fan.config);
    // An installed fan's speed reads as all ones while the supply is off, so any answer counts.
    const readSpeed = () => prober.probe(() => this.link.readWord(code));
    if (config !== null) return (config & (0x08 << fan.shift)) !== 0 && (await readSpeed()) !== null;
    // Many supplies have no FAN_CONFIG at all. A fan then exists if its speed can be read.
    const firstConfig = quantities.fan1.fan?.config ?? fan.config;
    const hasNoConfig = firstConfig === fan.config || (await prober.byte(firstConfig)) === null;
    return hasNoConfig && (await prober.word(code)) !== null;
  }

  async detectControl(sensor: PmbusSensor): Promise<CommandableFan | undefined> {
    const { prober, chip } = this;
    const { fan: registers } = sensor.quantity;
    if (!registers || !sensor.format || chip.fans === null) return undefined;
    const command = chip.fans ? 0 : await prober.word(registers.command);
    const duty = command === null ? 'none' : await this.formats.formatOf('duty', registers.command, null);
    if (command === null || typeof duty === 'string') return undefined;
    const fan = { sensor, registers, formats: { rpm: sensor.format, duty } };
    if (chip.fans) return { ...fan, modeBit: 'writable', inRpm: false };

    if ((await this.#isWritable(registers.command)) === false) return undefined;
    const config = await prober.byte(registers.config);
    // Without FAN_CONFIG the unit is unknown, so the command counts as a duty only if it is at most 100.
    if (config === null)
      return (duty.decode(command) ?? NaN) <= 100 ? { ...fan, modeBit: 'absent', inRpm: false } : undefined;
    const canChange = await this.#isWritable(registers.config);
    const modeBit: ModeBit = canChange === undefined ? 'untried' : canChange ? 'claimed' : 'fixed';
    return { ...fan, modeBit, inRpm: (config & (0x04 << registers.shift)) !== 0 };
  }

  /** Asks QUERY whether an existing register can be written. Returns undefined if the chip does not answer QUERY. */
  async #isWritable(code: number): Promise<boolean | undefined> {
    const ask = async () => (await this.prober.probe(() => this.link.call(PmbusCommand.query, [code], 1)))?.[0] ?? 0;
    const answer = await ask();
    return answer & supported && answer !== 0xff && answer === (await ask()) ? (answer & writable) !== 0 : undefined;
  }
}
