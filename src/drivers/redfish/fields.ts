// Reads the fields of a resource. Firmware leaves out any of them, or gives it another type, so none of these throws.
import type { Resource } from '../../transport/redfish/link.js';
import { isRecord } from '../../util/json.js';
import { plainText } from '../../util/text.js';

export const objectOf = (value: unknown): Resource => (isRecord(value) ? value : {});

/** Cisco gives a lone object where a list belongs. */
export const listOf = (value: unknown): Resource[] =>
  Array.isArray(value) ? value.map(objectOf) : isRecord(value) ? [value] : [];

export const numberOf = (value: unknown): number | null =>
  typeof value === 'number' && Number.isFinite(value) ? value : null;

/** The `Reading` of an object such as `PowerWatts`. */
export const readingOf = (value: unknown): number | null => numberOf(objectOf(value).Reading);

export function linkOf(value: unknown): string | undefined {
  const link = objectOf(value)['@odata.id'];
  return typeof link === 'string' && link ? link : undefined;
}

/** AMI writes `nil` for a text that it lacks. */
export const textOf = (value: unknown): string => plainText(value).replace(/^(nil|n\/a)$/i, '');

export interface PartStatus {
  state: string;
  /** Null if it gives no health, as while the host is off. */
  isFaulty: boolean | null;
}

export function statusOf({ Status }: Resource): PartStatus {
  const { State, Health } = objectOf(Status);
  const health = textOf(Health).toLowerCase();
  return {
    state: textOf(State),
    isFaulty: health === 'warning' || health === 'critical' || (health === 'ok' ? false : null),
  };
}
