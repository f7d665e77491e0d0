import type { CurvePoint } from '../../../config/fans.js';

/** The duty for a reading. Points are joined by lines, and the line is flat beyond its ends. */
export function dutyAt(points: readonly CurvePoint[], reading: number): number {
  const next = points.findIndex(([at]) => reading < at);
  const [x0, y0] = points.at(next < 0 ? -1 : Math.max(0, next - 1)) ?? [0, 100];
  const [x1, y1] = points[next] ?? [x0, y0];
  return x1 === x0 ? y0 : y0 + ((y1 - y0) * (reading - x0)) / (x1 - x0);
}

export const lowestDuty = (points: readonly CurvePoint[]): number => Math.min(...points.map(([, duty]) => duty));
export const highestDuty = (points: readonly CurvePoint[]): number => Math.max(...points.map(([, duty]) => duty));

/** No part of a computer is meant to run hotter than this. */
const maxCelsius = 120;

/** The likely mistake in the points of a temperature curve, if there is one. `limit` is the sensor's critical limit. */
export function findMistake(points: readonly CurvePoint[], limit: number | undefined): string | undefined {
  const [last = 0] = points.at(-1) ?? [];
  if (last > maxCelsius) return `has a point at ${last}, which cannot be °C; give the points in °C`;
  const steps = points.slice(1).map(([, duty], at) => duty - (points[at]?.[1] ?? duty));
  if (steps.some((step) => step < 0)) return 'slows the fan as it gets hotter; write each point as [°C, percent]';
  const [risesFrom] = points[steps.findIndex((step) => step > 0)] ?? [];
  if (risesFrom === undefined || limit === undefined || risesFrom < limit) return undefined;
  return `only begins to rise at ${risesFrom} °C, and its sensor is critical at ${limit} °C; lower the points`;
}
