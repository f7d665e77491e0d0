import type { Channel, Value } from './channel.js';

/** What any monitor of a graphics card's 12V-2x6 connector publishes besides its pins. */
export const connectorChannels = [
  { kind: 'current', name: 'highest_pin', label: 'Highest pin current' },
  { kind: 'current', name: 'pin_spread', label: 'Pin current spread' },
  { kind: 'alarm', name: 'connector', label: 'Connector overload' },
] as const satisfies readonly Channel[];

export type ConnectorValues = Record<(typeof connectorChannels)[number]['name'], Value>;

/** The amps of one connector's six pins. A pin that could not be read is null, never 0. */
export type PinCurrents = readonly (number | null)[];

const ratedAmps = 9.5;
/** A sound cable is uneven at idle, so pins are compared only under load. */
const uneven = { fromAmps: 6, ratio: 0.6 };
/** A card's load comes in spikes, so the alarm changes only when this many readings, over this long, agree. */
const confirmation = { readings: 3, ms: 2000 };

const knownAmps = (pins: PinCurrents): number[] => pins.filter((amps) => amps !== null);

function isOverloaded(pins: readonly number[]): boolean {
  const highest = Math.max(...pins);
  return highest >= ratedAmps || (highest >= uneven.fromAmps && Math.min(...pins) < highest * uneven.ratio);
}

/** Follows the pins of a device's connectors from one reading to the next. Of several connectors, the worst counts. */
export class ConnectorMonitor {
  #alarm: boolean | null = null;
  /** The run of readings that disagree with the alarm. */
  #change: { readings: number; since: number } | undefined;

  /** `now` is the monotonic clock in ms. */
  take(connectors: readonly PinCurrents[], now: number): ConnectorValues {
    const known = connectors.map(knownAmps);
    const isComplete = connectors.length > 0 && !connectors.flat().includes(null);
    const overloaded = known.some(isOverloaded);
    // The pins that were read can show an overload, but only all of them can rule one out.
    const isJudged = overloaded || isComplete;
    if (isJudged) this.#follow(overloaded, now);
    return {
      highest_pin: isComplete ? Math.max(...known.flat()) : null,
      pin_spread: isComplete ? Math.max(...known.map((pins) => Math.max(...pins) - Math.min(...pins))) : null,
      connector: isJudged ? this.#alarm : null,
    };
  }

  #follow(overloaded: boolean, now: number): void {
    if (!overloaded) this.#alarm ??= false;
    const change = overloaded === this.#alarm ? undefined : (this.#change ?? { readings: 0, since: now });
    this.#change = change;
    if (!change || ++change.readings < confirmation.readings || now - change.since < confirmation.ms) return;
    this.#alarm = overloaded;
    this.#change = undefined;
  }
}
