import { parseCommand, refuseAll, type Command, type CommandResult } from '../../../core/commands/command.js';
import { resourceLimits } from '../../../model/resource-limits.js';
import { RateLimit } from '../../../util/time.js';
import { bridgeId, type Topics } from '../../topics.js';

export type Execute = (device: string, command: Command) => Promise<CommandResult[]>;

/** Refusals over the rate limit are summarised per device. Beyond this many devices, they go under the bridge's id. */
const maxSummaries = 32;

/** Runs the commands that arrive on the `set` topics, and publishes their results. */
export class CommandIntake {
  readonly #refusalRate = new RateLimit(resourceLimits.refusalsPerSecond);
  readonly #summaries = new Map<string, { count: number; last: CommandResult }>();
  #summaryTimer: NodeJS.Timeout | undefined;

  constructor(
    private readonly topics: Topics,
    private readonly execute: Execute,
    private readonly send: (topic: string, payload: string) => void,
  ) {}

  receive(topic: string, payload: Buffer, replayed: boolean): void {
    const { device = '', subtopic = '' } = this.topics.split(topic) ?? {};
    if ((subtopic !== 'set' && !subtopic.startsWith('set/')) || device.length > resourceLimits.idLength) return;
    const command = parseCommand(subtopic === 'set' ? undefined : subtopic.slice('set/'.length), payload);
    const error = replayed
      ? 'this command was retained and replayed, so it is ignored; clear it with an empty retained message'
      : command.error;
    if (error) this.#reportResults(device, command, refuseAll(command, error));
    else void this.execute(device, command).then((results) => this.#reportResults(device, command, results));
  }

  stop(): void {
    clearTimeout(this.#summaryTimer);
    this.#sendSummaries();
  }

  #reportResults(device: string, { id }: Command, results: readonly CommandResult[]): void {
    for (const result of results) {
      if (result.ok || this.#refusalRate.admit()) {
        this.#sendResult(device, { ...result, id });
        continue;
      }
      const key = this.#summaries.has(device) || this.#summaries.size < maxSummaries ? device : bridgeId;
      this.#summaries.set(key, { count: (this.#summaries.get(key)?.count ?? 0) + 1, last: result });
      this.#summaryTimer ??= setTimeout(() => this.#sendSummaries(), 1000);
    }
  }

  #sendSummaries(): void {
    this.#summaryTimer = undefined;
    for (const [device, { count, last }] of this.#summaries) {
      const error = `${count} more commands were refused in one second; the last because ${last.error}`;
      this.#sendResult(device, { ok: false, setting: null, value: null, count, error });
    }
    this.#summaries.clear();
  }

  #sendResult(device: string, result: object): void {
    this.send(this.topics.of(device, 'result'), JSON.stringify(result));
  }
}
