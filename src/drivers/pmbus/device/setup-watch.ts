import { orNull } from '../../../transport/i2c/link.js';
import { SessionOutdated } from '../../driver.js';
import type { Bus } from '../wire/bus.js';
import { rareMs } from './model.js';

/** A register that says how to read the others. If it changes, so has the chip, and it is detected anew. */
export interface SetupRegister {
  page: number;
  name: string;
  read: () => Promise<number>;
  value: number;
}

/** Notices a chip that was swapped or reconfigured while open, before its words are read by the old rules. */
export class SetupWatch {
  #due = performance.now() + rareMs;
  #failures: number;

  constructor(
    private readonly bus: Bus,
    private readonly setup: readonly SetupRegister[],
  ) {
    this.#failures = bus.link.failures;
  }

  /** Looks once a minute, and whenever a transaction has failed, as one does while a chip restarts. */
  async verifyIfDue(): Promise<void> {
    if (performance.now() < this.#due && this.bus.link.failures === this.#failures) return;
    this.#failures = this.bus.link.failures;
    for (const register of this.setup) await orNull(this.#verify(register));
    this.#due = performance.now() + rareMs;
  }

  /** Call before writing to a page. */
  async verifyPage(page: number): Promise<void> {
    for (const register of this.setup) if (register.page === page) await this.#verify(register);
  }

  async #verify({ page, name, read, value }: SetupRegister): Promise<void> {
    if (await this.bus.read(page, async () => (await read()) === value || (await read()) === value)) return;
    this.#due = 0;
    throw new SessionOutdated(`its ${name} has changed, so it is detected anew`);
  }
}
