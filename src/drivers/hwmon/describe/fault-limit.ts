import type { Limits } from '../../../model/channel.js';
import { refuseBeyondRating, refuseTripping } from '../../../model/fault-limit.js';
import type { Registers } from '../files/registers.js';
import { measure, type Sensor } from '../sensors/sensor.js';

/** A PMBus fault limit turns the output off, so it is held to the same rules as under the direct driver. */
export async function refuseIfUnsafe(
  sensor: Sensor,
  limits: Limits,
  limit: string,
  value: number,
  registers: Registers,
): Promise<void> {
  const { type, name, stem, input, noReading } = sensor;
  const fault = { kind: type.kind, name, limits, low: limit === 'lcrit' };
  refuseBeyondRating(fault, value);
  if (limit === 'cap') return;
  refuseTripping(fault, value, input ? measure(type, noReading, await registers.tryRead(`${stem}_${input}`)) : null);
}
