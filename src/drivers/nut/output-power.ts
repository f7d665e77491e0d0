import type { Channel } from '../../model/channel.js';
import { maxPower, passesAtEitherScale, ratedVoltAmperes } from './plausible.js';
import { numberIn, type Variables } from './variables.js';

const labels = { measured: 'Output power', estimated: 'Estimated output power' };

/** The watts at full load that the UPS reports, or 0. */
const claimedRating = (variables: Variables): number =>
  numberIn(variables, 'ups.realpower.nominal') ?? numberIn(variables, 'output.realpower.nominal') ?? 0;

function plausibleRating(variables: Variables): number | undefined {
  const watts = claimedRating(variables);
  const voltAmperes = ratedVoltAmperes(variables);
  // Ratings are round numbers. Some of CyberPower's lose their top bits, so that 1320 W arrives as 296 W.
  const fits = voltAmperes ? watts >= 0.4 * voltAmperes && watts <= voltAmperes : watts % 5 === 0 || watts > 1024;
  return watts >= 100 && fits ? watts : undefined;
}

/** Whether the UPS's other readings show that its watts are no measurement. */
function isContradicted(watts: number, variables: Variables, load: number | null): boolean {
  if (watts === 0) return load !== null && load > 0;
  // Some give their rating here. The margin is wide, since a current may be coarse or a tenth of the true one.
  const voltAmperes = (numberIn(variables, 'output.voltage') ?? 0) * (numberIn(variables, 'output.current') ?? 0);
  return voltAmperes > 10 && watts > 40 * voltAmperes;
}

/** What to tell the owner of a UPS that gives its load, but no watts. */
export function ratingAdvice(variables: Variables): string {
  const claimed = claimedRating(variables);
  const cause = claimed > 0 ? `claims a rating of ${claimed} W, which cannot be true` : 'gives its load but no watts';
  const line = 'add a line such as "rating: 600" to its listing, with the W (not the VA) on its label';
  return `${cause}; for watts and kWh, ${line}`;
}

/** A UPS's output power: measured if the UPS measures it, or else estimated as load times rating. */
export class OutputPowerMeter {
  /** Undefined while the power can be neither measured nor estimated. */
  channel: Channel | undefined;
  /** Whether only the lack of a rating kept the last update from giving watts. */
  lacksRating = false;
  #source: keyof typeof labels | undefined;
  /** Whether the UPS reports real watts. Some report 0 W at any load. */
  #reportsWatts: 'yes' | 'no' | 'untried' = 'untried';

  constructor(
    private readonly configuredRating: number | undefined,
    private readonly scaled: (watts: number) => number,
  ) {}

  /** Returns the watts, and updates `channel`. `load` is in percent. */
  update(variables: Variables, load: number | null): number | null {
    const measured = numberIn(variables, 'ups.realpower');
    const rating = this.configuredRating ?? plausibleRating(variables);
    const maxWatts = maxPower(variables, rating);
    const passes = (check: (watts: number) => boolean): boolean =>
      measured === undefined || passesAtEitherScale(measured, this.scaled(measured), check);
    const contradicted = !passes((watts) => !isContradicted(watts, variables, load));
    if (measured !== undefined && measured > 0 && !contradicted) this.#reportsWatts = 'yes';
    else if (contradicted && this.#reportsWatts === 'untried') this.#reportsWatts = 'no';

    const isMeasured = this.#reportsWatts === 'yes' || (this.#reportsWatts === 'untried' && measured !== undefined);
    this.lacksRating = !isMeasured && rating === undefined && load !== null;
    if (isMeasured) {
      this.#describe('measured', maxWatts);
      return !contradicted && passes((watts) => watts >= 0 && watts <= maxWatts) ? (measured ?? null) : null;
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
