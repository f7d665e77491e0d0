import type { Channel } from '../../model/channel.js';
import { defaultMaxWatts } from '../../model/counter.js';
import { numberIn, type Variables } from './table.js';

/** A UPS that reports a lower rating has a wrong figure in its firmware. */
const minRating = { watts: 100, ofVoltAmperes: 0.3 };
const labels = { measured: 'Output power', estimated: 'Estimated output power' };

/** The watts at full load that the UPS reports, unless they are implausible. */
function reportedRating(variables: Variables): number | undefined {
  const watts = numberIn(variables, 'ups.realpower.nominal') ?? numberIn(variables, 'output.realpower.nominal') ?? 0;
  const voltAmperes = numberIn(variables, 'ups.power.nominal') ?? 0;
  return watts >= Math.max(minRating.watts, minRating.ofVoltAmperes * voltAmperes) ? watts : undefined;
}

/** A UPS's output power: measured if the UPS measures it, or else estimated as load times rating. */
export class OutputPowerMeter {
  /** Undefined while the power can be neither measured nor estimated. */
  channel: Channel | undefined;
  #source: keyof typeof labels | undefined;
  /** Whether the UPS reports real watts. Some report 0 W at any load. */
  #reportsWatts: 'yes' | 'no' | 'untried' = 'untried';

  constructor(private readonly configuredRating: number | undefined) {}

  /** Returns the watts, and updates `channel`. `load` is in percent. */
  update(variables: Variables, load: number | null): number | null {
    const measured = numberIn(variables, 'ups.realpower') ?? numberIn(variables, 'output.realpower');
    const rating = this.configuredRating ?? reportedRating(variables);
    const maxWatts = Math.max(defaultMaxWatts, 3 * (rating ?? numberIn(variables, 'ups.power.nominal') ?? 0));
    const contradicted = measured === 0 && load !== null && load > 0;
    if (measured !== undefined && measured > 0) this.#reportsWatts = 'yes';
    else if (contradicted && this.#reportsWatts === 'untried') this.#reportsWatts = 'no';

    if (this.#reportsWatts === 'yes' || (this.#reportsWatts === 'untried' && measured !== undefined)) {
      this.#describe('measured', maxWatts);
      return measured === undefined || contradicted || measured < 0 || measured > maxWatts ? null : measured;
    }
    if (rating === undefined || load === null) return null;
    this.#describe('estimated', maxWatts);
    return (load * rating) / 100;
  }

  #describe(source: keyof typeof labels, maxWatts: number): void {
    if (source === this.#source) return;
    this.#source = source;
    this.channel = { kind: 'power', name: 'output', label: labels[source], total: true, maxWatts };
  }
}
