import { orNull } from '../../../transport/i2c/link.js';
import { SessionOutdated } from '../../driver.js';
import type { PagedBus } from '../wire/paged-bus.js';
import { slowReadIntervalMs } from './model.js';

/** A register that determines how others are decoded. If its value changes, the chip has to be detected again. */
export interface SetupRegister {
  page: number;
  name: string;
  read: () => Promise<number>;
  value: number;
}

/** Notices a chip that was swapped or reconfigured while open, before its readings are decoded in the wrong format. */
export class SetupVerifier {
  #due = performance.now() + slowReadIntervalMs;
  #failures: number;

  constructor(
    private readonly bus: PagedBus,
    private readonly setup: readonly SetupRegister[],
  ) {
    this.#failures = bus.link.failures;
  }

  /** Verifies the registers once a minute, and after any failed transaction, which may mean that the chip restarted. */
  async verifyIfDue(): Promise<void> {
    if (performance.now() < this.#due && this.bus.link.failures === this.#failures) return;
    this.#failures = this.bus.link.failures;
    for (const register of this.setup) await orNull(this.#verify(register));
    this.#due = performance.now() + slowReadIntervalMs;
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
