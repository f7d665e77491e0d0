import { parseCommand, refuseAll, type Command, type CommandResult } from '../../../core/commands/command.js';
import { resourceLimits } from '../../../model/resource-limits.js';
import { RateLimit } from '../../../util/time.js';
import { bridgeId, type Topics } from '../../topics.js';

export type Execute = (device: string, command: Command) => Promise<CommandResult[]>;

/** A flood aimed at more devices than this is summed up under the bridge's own id. */
const mostSummaries = 32;

/** Turns messages on the `set` topics into commands, and their outcomes into results. */
export class CommandIntake {
  readonly #refusalRate = new RateLimit(resourceLimits.refusalsPerSecond);
  readonly #summed = new Map<string, { count: number; last: CommandResult }>();
  #summaryTimer: NodeJS.Timeout | undefined;

  constructor(
    private readonly topics: Topics,
    private readonly execute: Execute,
    private readonly send: (topic: string, payload: string) => void,
  ) {}

  get filter(): string {
    return this.topics.of('+', 'set/#');
  }

  receive(topic: string, payload: Buffer, replayed: boolean): void {
    const { device = '', below = '' } = this.topics.split(topic) ?? {};
    if ((below !== 'set' && !below.startsWith('set/')) || device.length > resourceLimits.idLength) return;
    const command = parseCommand(below === 'set' ? undefined : below.slice('set/'.length), payload);
    const error = replayed
      ? 'this command was retained and replayed, so it is ignored; clear it with an empty retained message'
      : command.error;
    if (error) this.#answer(device, command, refuseAll(command, error));
    else void this.execute(device, command).then((results) => this.#answer(device, command, results));
  }

  stop(): void {
    clearTimeout(this.#summaryTimer);
    this.#sumUp();
  }

  #answer(device: string, { id }: Command, results: readonly CommandResult[]): void {
    for (const result of results) {
      if (result.ok || this.#refusalRate.admit()) {
        this.send(this.topics.of(device, 'result'), JSON.stringify({ ...result, id }));
        continue;
      }
      const key = this.#summed.has(device) || this.#summed.size < mostSummaries ? device : bridgeId;
      this.#summed.set(key, { count: (this.#summed.get(key)?.count ?? 0) + 1, last: result });
      this.#summaryTimer ??= setTimeout(() => this.#sumUp(), 1000);
    }
  }

  #sumUp(): void {
    this.#summaryTimer = undefined;
    for (const [device, { count, last }] of this.#summed) {
      const error = `${count} more commands were refused in one second; the last because ${last.error}`;
      this.send(
        this.topics.of(device, 'result'),
        JSON.stringify({ ok: false, setting: null, value: null, count, error }),
      );
    }
    this.#summed.clear();
  }
}
