import type { SimulatedHardware } from '../hardware.js';

/** A group of simulated devices for `--demo`. */
export interface Scene {
  /** The devices' listings, as under `devices` in a config file. */
  devices: Record<string, object>;
  /** Updates the devices' values. It is called at once, and then every second. */
  advance(seconds: number): void;
}

export type SceneBuilder = (hardware: SimulatedHardware) => Scene;

/** A smooth, irregular wave between 0 and 1, with about the given period in seconds. */
export function wave(seconds: number, period: number): number {
  const turn = (2 * Math.PI * seconds) / period;
  return 0.5 + 0.38 * Math.sin(turn) + 0.12 * Math.sin(3.7 * turn + period);
}
