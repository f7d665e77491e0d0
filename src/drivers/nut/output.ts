import type { Channel } from '../../model/channel.js';
import { defaultMaxWatts } from '../../model/counter.js';
import { numberIn, type Variables } from './table.js';

/** A UPS that claims less has a wrong figure in its firmware. */
const leastRating = { watts: 100, ofVoltAmperes: 0.3 };

/** The watts at full load that the UPS claims, unless they cannot be right. */
function claimedRating(variables: Variables): number | undefined {
  const watts = numberIn(variables, 'ups.realpower.nominal') ?? numberIn(variables, 'output.realpower.nominal') ?? 0;
  const voltAmperes = numberIn(variables, 'ups.power.nominal') ?? 0;
  return watts >= Math.max(leastRating.watts, leastRating.ofVoltAmperes * voltAmperes) ? watts : undefined;
}

/** The watts that a UPS gives out: measured if it can, else load times rating. */
export class OutputPower {
  /** Undefined while there is no way to tell. */
  channel: Channel | undefined;
  /** Whether its own watts are real. Some say 0 W at any load. */
  #measures: 'yes' | 'no' | 'untried' = 'untried';

  constructor(private readonly configuredRating: number | undefined) {}

  /** `load` is in percent. */
  take(variables: Variables, load: number | null): number | null {
    const own = numberIn(variables, 'ups.realpower') ?? numberIn(variables, 'output.realpower');
    const rating = this.configuredRating ?? claimedRating(variables);
    const maxWatts = Math.max(defaultMaxWatts, 3 * (rating ?? numberIn(variables, 'ups.power.nominal') ?? 0));
    const contradicted = own === 0 && load !== null && load > 0;
    if (own !== undefined && own > 0) this.#measures = 'yes';
    else if (contradicted && this.#measures === 'untried') this.#measures = 'no';

    if (this.#measures === 'yes' || (this.#measures === 'untried' && own !== undefined)) {
      this.#describe('Output power', maxWatts);
      return own === undefined || contradicted || own < 0 || own > maxWatts ? null : own;
    }
    if (rating === undefined || load === null) return null;
    this.#describe('Estimated output power', maxWatts);
    return (load * rating) / 100;
  }

  #describe(label: string, maxWatts: number): void {
    if (this.channel?.label !== label) this.channel = { kind: 'power', name: 'output', label, total: true, maxWatts };
  }
}
