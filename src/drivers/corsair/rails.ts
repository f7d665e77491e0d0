// The selected rail is shared by every program that has the supply open, and no reply names its rail.
import { sleep } from '../../util/time.js';
import type { SessionContext } from '../driver.js';
import { consensus, type TimeoutCounter } from '../usb-replies.js';
import type { CorsairClient } from './client.js';
import type { CorsairRegister } from './codec.js';
import { rails, railSelector, railVoltage, type Rail } from './table.js';

const maxFailedRounds = 3;
/** About as long as another program takes to read the supply. */
const retryDelayMs = 50;

/** Null stands for a command that the supply does not support. */
export type RegisterValues = Map<CorsairRegister, number | null>;

function isVoltageOf(rail: Rail, volts: number): boolean {
  const distance = (from: Rail): number => Math.abs(Math.log(volts / from.volts));
  return rails.every((other) => other === rail || distance(rail) < distance(other));
}

/** Selects a rail and reads its registers. It returns no values if they might belong to another rail. */
export class RailReader {
  constructor(
    private readonly client: CorsairClient,
    private readonly timeouts: TimeoutCounter,
    private readonly context: SessionContext,
  ) {}

  /** Reads all the registers repeatedly until the values agree, which discards a late reply from another rail. */
  async read(rail: Rail, wanted: readonly CorsairRegister[]): Promise<RegisterValues> {
    // The voltage is always read, and last: it shows which rail was still selected after the other reads.
    const registers = [...wanted.filter((register) => register !== railVoltage), railVoltage];
    const agreed: RegisterValues = new Map();
    const rounds: RegisterValues[] = [];
    for (let failures = 0; agreed.size < registers.length;) {
      const round = await this.#readRound(rail, registers);
      if (typeof round === 'string') {
        if (++failures === maxFailedRounds) {
          this.context.warn(`the ${rail.label} rail is None whenever ${round}`);
          break;
        }
        await sleep(retryDelayMs);
        continue;
      }
      rounds.push(round);
      for (const register of registers) {
        const answers = rounds.map((values) => values.get(register) ?? null);
        const value = consensus(answers, this.client.maxStaleReplies(register));
        if (value !== undefined && !agreed.has(register)) agreed.set(register, value);
      }
    }
    return agreed;
  }

  /** Reads each register once. Returns the values, or the reason why they cannot be trusted. */
  async #readRound(rail: Rail, registers: readonly CorsairRegister[]): Promise<RegisterValues | string> {
    const { client, timeouts } = this;
    const timedOut = 'the supply does not answer in time; check its cable, or raise "timeout"';
    const unmatchedReports = client.unmatchedReports;
    const values: RegisterValues = new Map();
    if (!(await timeouts.tolerate(() => client.write(railSelector, rail.page)))) return timedOut;
    for (const register of registers) {
      if (!(await timeouts.tolerate(async () => values.set(register, await client.read(register))))) return timedOut;
      if (client.unmatchedReports !== unmatchedReports) {
        return 'replies that are not ours arrive; stop other programs that read the supply, such as liquidctl or sensors';
      }
    }
    const volts = values.get(railVoltage);
    if (typeof volts === 'number' && isVoltageOf(rail, volts)) return values;
    return `its voltage is far from ${rail.label}: another program selects rails, or the rail is off`;
  }
}
