import { Refusal } from '../../../model/setting.js';
import { I2cError } from '../../../transport/i2c/backend.js';
import { orNull } from '../../../transport/i2c/link.js';
import type { FanRegisters } from '../standard/quantities.js';
import type { PagedBus } from '../wire/paged-bus.js';
import { readBack } from '../wire/verified-reads.js';

/** A fan's mode bit (1 for rpm, 0 for duty) and its FAN_COMMAND word, as `FanState.raw` holds them. */
export type RawFanState = { rpm: number; command: number };

export const isSameState = (a: RawFanState, b: RawFanState): boolean => a.rpm === b.rpm && a.command === b.command;

/**
 * Whether the bit that chooses between duty and rpm can be changed. A fan without the bit is commanded in duty.
 * `claimed` means that QUERY calls FAN_CONFIG writable, which need not be true of this bit.
 */
export type ModeBit = 'absent' | 'fixed' | 'untried' | 'claimed' | 'writable';

/** One fan's FAN_CONFIG and FAN_COMMAND. Its methods work on the selected page. */
export class FanRegisterAccess {
  readonly #rpmBit: number;

  constructor(
    private readonly bus: PagedBus,
    private readonly page: number,
    private readonly registers: FanRegisters,
    public modeBit: ModeBit,
  ) {
    this.#rpmBit = 0x04 << registers.shift;
  }

  readonly read = async (): Promise<RawFanState> => {
    const config = this.modeBit === 'absent' ? 0 : await this.#readConfig();
    return {
      rpm: Number((config & this.#rpmBit) !== 0),
      command: await this.bus.link.readWord(this.registers.command),
    };
  };

  writeCommand(word: number): Promise<void> {
    return this.bus.write(this.page, (link) => link.writeWord(this.registers.command, word));
  }

  /**
   * Switches between duty and rpm. That gives the old command a new meaning: 40 % becomes 40 rpm. In case the bus fails
   * just then, the fan is first sent `fast`, a word that is fast in both modes, unless the chip may lack the
   * other mode. If QUERY called the mode writable and it is not, `undoFast` restores the earlier command.
   */
  async changeMode(fast: number | undefined, undoFast: (sent: number) => Promise<unknown>): Promise<void> {
    const { bus, page } = this;
    const config = await this.#readConfig();
    // The byte also says which fans are installed, so a damaged copy must not be written back.
    if (config !== (await this.#readConfig())) throw new Error('the fan configuration cannot be read reliably');
    const wanted = config ^ this.#rpmBit;
    const sendsFast = fast !== undefined && (this.modeBit === 'writable' || this.modeBit === 'claimed');
    if (sendsFast) await orNull(this.writeCommand(fast));
    await bus.expectPage(page);
    await orNull(bus.write(page, (link) => link.writeByte(this.registers.config, wanted)));
    const after = await readBack(bus, this.#readConfig, config, (held) => held === wanted);
    if (after === wanted) return void (this.modeBit = 'writable');
    if (after !== config || this.modeBit === 'writable')
      throw new Error('the chip did not change between duty and rpm');
    await bus.expectPage(page);
    if (sendsFast) await undoFast(fast);
    this.modeBit = 'fixed';
    throw new Refusal('the chip does not change between duty and rpm');
  }

  readonly #readConfig = async (): Promise<number> => {
    const config = await this.bus.byte(this.registers.config);
    if (config === null) throw new I2cError('nack');
    return config;
  };
}
