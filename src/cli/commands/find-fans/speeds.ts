import type { Device } from '../../../core/devices/device.js';
import { abortableSleep } from '../../../util/time.js';
import { speedsOf, trialIntervalMs, type FanTrial } from './plan.js';

/** A chip's fan speeds in rpm, by channel name. NaN stands for no reading. */
export type Speeds = ReadonlyMap<string, number>;

/** A fan takes a few seconds to change its speed, and its driver up to two more to show that. */
export const minSettlingMs = 4000;
/** Speeds that are still changing after this much longer are taken as they are. */
const maxExtraMs = 12_000;
const steadyPolls = 3;

/** Whether a speed has changed by more than a steady fan wavers. */
const differs = (from: number, to: number): boolean => Math.abs(to - from) > Math.max(30, from * 0.03);

/** Waits for `minMs`, and then until several polls in a row agree. */
export async function steadySpeeds(device: Device, minMs: number, signal: AbortSignal): Promise<Speeds> {
  const started = performance.now();
  let [polls, recent] = [device.stats.polls, [] as Speeds[]];
  for (;;) {
    await abortableSleep(signal, trialIntervalMs / 4);
    if (!device.online) throw new Error(`${device.id} is offline: ${device.offlineCause}`);
    if (device.stats.polls === polls) continue;
    polls = device.stats.polls;
    const latest = new Map(speedsOf(device).map(({ channel, value }) => [channel.name, Number(value ?? NaN)]));
    recent = [...recent, latest].slice(-steadyPolls);
    const agrees = (earlier: Speeds): boolean =>
      [...latest].every(([name, rpm]) => !differs(earlier.get(name) ?? NaN, rpm));
    const isSteady = recent.length === steadyPolls && recent.every(agrees);
    if (performance.now() - started >= minMs + (isSteady ? 0 : maxExtraMs)) return latest;
  }
}

/** The speeds that rose with a duty and fell again with it. One that the firmware raised meanwhile does not fall. */
export function followersOf(before: Speeds, raised: Speeds, after: Speeds): FanTrial['followers'] {
  const followers = [...raised].flatMap(([name, to]) => {
    const [from = NaN, back = NaN] = [before.get(name), after.get(name)];
    const rise = to - from;
    return rise > Math.max(100, from * 0.08) && to - back > rise / 3 ? { name, from, to } : [];
  });
  return followers.sort((a, b) => b.to - b.from - (a.to - a.from));
}
