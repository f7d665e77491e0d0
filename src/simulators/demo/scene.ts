import type { SimulatedHardware } from '../hardware.js';

/** Some simulated devices for `--demo`. */
export interface Scene {
  /** Their listings, as under `devices` in a config file. */
  devices: Record<string, object>;
  /** Moves their values. Called at once, and then every second. */
  advance(seconds: number): void;
}

export type SceneBuilder = (hardware: SimulatedHardware) => Scene;

/** A smooth wander between 0 and 1, with about the given period in seconds. */
export function wander(seconds: number, period: number): number {
  const turn = (2 * Math.PI * seconds) / period;
  return 0.5 + 0.38 * Math.sin(turn) + 0.12 * Math.sin(3.7 * turn + period);
}
