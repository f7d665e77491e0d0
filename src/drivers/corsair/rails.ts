// The selected rail is shared by every program that has the supply open, and no reply names its rail.
import { sleep } from '../../util/time.js';
import type { SessionContext } from '../driver.js';
import { consensus, type Patience } from '../usb.js';
import type { Register } from './codec.js';
import type { Supply } from './supply.js';
import { rails, railSelector, railVoltage, type Rail } from './table.js';

const mostSpoiledRounds = 3;
/** About as long as another program takes to read the supply. */
const giveWayMs = 50;

/** Null is a command that the supply lacks. */
export type RegisterValues = Map<Register, number | null>;

function isVoltageOf(rail: Rail, volts: number): boolean {
  const distance = (from: Rail): number => Math.abs(Math.log(volts / from.volts));
  return rails.every((other) => other === rail || distance(rail) < distance(other));
}

/** Reads the registers of a rail, or none of them if they might be another rail's. */
export class RailReader {
  constructor(
    private readonly supply: Supply,
    private readonly patience: Patience,
    private readonly context: SessionContext,
  ) {}

  /** Repeats whole rounds until they agree, which outvotes a late reply from another rail. */
  async read(rail: Rail, wanted: readonly Register[]): Promise<RegisterValues> {
    // The voltage comes last and always: it shows which rail was still selected after the others were read.
    const registers = [...wanted.filter((register) => register !== railVoltage), railVoltage];
    const agreed: RegisterValues = new Map();
    const rounds: RegisterValues[] = [];
    for (let spoiled = 0; agreed.size < registers.length;) {
      const round = await this.#round(rail, registers);
      if (typeof round === 'string') {
        if (++spoiled === mostSpoiledRounds) {
          this.context.warn(`the ${rail.label} rail is None whenever ${round}`);
          break;
        }
        await sleep(giveWayMs);
        continue;
      }
      rounds.push(round);
      for (const register of registers) {
        const answers = rounds.map((values) => values.get(register) ?? null);
        const value = consensus(answers, this.supply.impostors(register));
        if (value !== undefined && !agreed.has(register)) agreed.set(register, value);
      }
    }
    return agreed;
  }

  /** The values, or why they cannot be trusted. */
  async #round(rail: Rail, registers: readonly Register[]): Promise<RegisterValues | string> {
    const { supply, patience } = this;
    const silent = 'the supply does not answer in time; check its cable, or raise "timeout"';
    const strays = supply.strays;
    const values: RegisterValues = new Map();
    if (!(await patience.try(() => supply.write(railSelector, rail.page)))) return silent;
    for (const register of registers) {
      if (!(await patience.try(async () => values.set(register, await supply.read(register))))) return silent;
      if (supply.strays !== strays) {
        return 'replies that are not ours arrive; stop other programs that read the supply, such as liquidctl or sensors';
      }
    }
    const volts = values.get(railVoltage);
    if (typeof volts === 'number' && isVoltageOf(rail, volts)) return values;
    return `its voltage is far from ${rail.label}: another program selects rails, or the rail is off`;
  }
}
