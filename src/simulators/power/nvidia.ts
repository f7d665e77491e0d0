import type { CardIdentity, CardReply, CardReport, NvidiaBackend, NvidiaPort } from '../../transport/nvidia/backend.js';
import { SimulatedFile, type FileTree } from '../sysfs-tree.js';

const idleTimeoutMs = 6000;
const notFound = { error: 6 };

/** A card that any request wakes, and that an open NVML session keeps awake. */
export class NvidiaCard {
  report: CardReport = { milliwatts: 31_500, limitMilliwatts: 220_000, celsius: 41, fans: [30, 30] };
  identity: CardIdentity = {
    name: 'NVIDIA GeForce RTX 3070',
    driverVersion: '570.1',
    limitRange: [100_000, 240_000],
    shutdownCelsius: 98,
    slowdownCelsius: 95,
    workingCelsius: 93,
  };
  /** The `power/control` file. `auto` lets the card sleep. */
  readonly control = new SimulatedFile('on', 0o644);
  /** Another program is using the card. */
  busy = true;
  /** How often a request has woken the card. */
  wakeUps = 0;
  /** How often NVML has been started for the card. */
  starts = 0;
  #hasSession = false;
  #idleSince = -Infinity;

  constructor(
    private readonly tree: FileTree,
    readonly address: string,
  ) {
    const status = new SimulatedFile('active', 0o444);
    status.onRead = () => (status.text = this.asleep ? 'suspended' : 'active');
    tree.put(`${this.#folder}/vendor`, new SimulatedFile('0x10de', 0o444));
    tree.put(`${this.#folder}/power/control`, this.control);
    tree.put(`${this.#folder}/power/runtime_status`, status);
    tree.put(`bus/pci/devices/${address}`, this.#folder);
    this.bind('nvidia');
  }

  get asleep(): boolean {
    const isIdle = !this.busy && !this.#hasSession && performance.now() - this.#idleSince >= idleTimeoutMs;
    return isIdle && this.control.text === 'auto';
  }

  /** Adds the kernel's counts of the milliseconds that the card has spent awake and asleep since boot. */
  setRuntimeTimes(times: { active: number; suspended: number }): void {
    for (const [state, ms] of Object.entries(times))
      this.tree.put(`${this.#folder}/power/runtime_${state}_time`, new SimulatedFile(String(ms), 0o444));
  }

  bind(driver: string): void {
    this.tree.put(`bus/pci/drivers/${driver}/${this.address}`, this.#folder);
    this.tree.put(`${this.#folder}/driver`, `bus/pci/drivers/${driver}`);
  }

  read(identify: boolean): CardReport {
    if (this.asleep) this.wakeUps++;
    if (!this.#hasSession) this.starts++;
    this.#hasSession = true;
    return structuredClone({ ...this.report, identity: identify ? this.identity : undefined });
  }

  release(): void {
    if (this.#hasSession) this.#idleSince = performance.now();
    this.#hasSession = false;
  }

  get #folder(): string {
    return `devices/pci0000:00/${this.address}`;
  }
}

/** NVML, and the process that holds it. */
export class SimulatedNvidia implements NvidiaBackend {
  readonly cards: NvidiaCard[] = [];
  readonly ports = new Set<NvidiaPort>();
  /** Set to make the library unavailable for this reason. */
  unavailableReason: string | undefined;
  /** Replace it to delay or change answers, or to throw as a crash does. */
  deliver: (reply: CardReply, timeoutMs: number) => Promise<CardReply> = (reply) => Promise.resolve(reply);

  constructor(private readonly tree: FileTree) {}

  add(address = '0000:01:00.0'): NvidiaCard {
    const card = new NvidiaCard(this.tree, address);
    this.cards.push(card);
    return card;
  }

  whyUnavailable(): Promise<string | undefined> {
    return Promise.resolve(this.unavailableReason);
  }

  open(): Promise<NvidiaPort> {
    const shutDown = (): void => this.cards.forEach((card) => card.release());
    const port: NvidiaPort = {
      query: ({ address, identify, release }, timeoutMs) => {
        const reply = this.cards.find((card) => card.address === address)?.read(identify) ?? notFound;
        if (release) shutDown();
        return this.deliver(reply, timeoutMs);
      },
      close: () => this.ports.delete(port) && this.ports.size === 0 && shutDown(),
    };
    this.ports.add(port);
    return Promise.resolve(port);
  }
}
