// What a chassis reports, in one form for both schemas.
import type { LimitName } from '../../model/channel.js';
import type { PartStatus } from './fields.js';

export type RedfishKind = 'temperature' | 'fan' | 'duty' | 'load' | 'voltage' | 'current' | 'power';

export interface SensorPart {
  kind: RedfishKind;
  name: string;
  /** What tells it from another of the same name, if anything does. */
  id: string;
  value: number | null;
  status: PartStatus;
  /** As the BMC gives them, placeholders included. */
  limits: Partial<Record<LimitName, number | null>>;
}

export interface SupplyPart {
  name: string;
  status: PartStatus;
  /** The new schema's `LineInputStatus`. */
  lineStatus?: string;
  inputWatts: number | null;
  outputWatts: number | null;
  inputVolts: number | null;
}

export interface PowerParts {
  /** Undefined if the chassis does not claim to measure them. */
  watts: number | null | undefined;
  sensors: SensorPart[];
  supplies: SupplyPart[];
  redundancy: PartStatus[];
}

export interface ThermalParts {
  sensors: SensorPart[];
  redundancy: PartStatus[];
}

export interface ChassisParts {
  power: PowerParts;
  thermal: ThermalParts;
}
