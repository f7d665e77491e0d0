import { resourceLimits } from '../../model/resource-limits.js';
import { isRecord, parseJson } from '../../util/json.js';

/** One setting, and the value asked for as it was written. */
export interface SettingRequest {
  setting: string;
  text: string;
}

export interface Command {
  requests: SettingRequest[];
  id?: unknown;
}

export interface CommandResult {
  ok: boolean;
  /** Null if the command named no setting. */
  setting: string | null;
  /** The value that the device confirmed, or after a failure the one that was asked for. */
  value: number | string | null;
  id?: unknown;
  error?: string;
  /** The other setting of the same command whose failure kept this one from being written. */
  blocked_by?: string;
}

export function refusedResult(request: SettingRequest | undefined, error: string): CommandResult {
  return {
    ok: false,
    setting: request?.setting.slice(0, 128) ?? null,
    value: request?.text.slice(0, 128) || null,
    error,
  };
}

/** One result for each setting of a command, or one for a command that names none. */
export function refuseAll({ requests }: Command, error: string): CommandResult[] {
  return requests.length > 0
    ? requests.map((request) => refusedResult(request, error))
    : [refusedResult(undefined, error)];
}

const textOf = (value: unknown): string => (typeof value === 'string' ? value : JSON.stringify(value));

/**
 * Reads the payload of `set/<setting>`, or of `set` if `setting` is undefined.
 * With an `error`, the command holds as much as could be read, so that its results can name it.
 */
export function parseCommand(setting: string | undefined, payload: Buffer): Command & { error?: string } {
  if (payload.length > resourceLimits.commandBytes) {
    const error = `the payload is longer than the limit of ${resourceLimits.commandBytes} bytes`;
    return { requests: setting === undefined ? [] : [{ setting, text: '' }], error };
  }
  const text = payload.toString().trim();
  if (setting !== undefined) {
    const unquoted = text.startsWith('"') ? parseJson(text) : undefined;
    return { requests: [{ setting, text: typeof unquoted === 'string' ? unquoted : text }] };
  }

  const object = parseJson(text);
  if (!isRecord(object)) return { requests: [], error: 'expected a JSON object of settings, such as {"pwm1": 40}' };
  const { id, ...settings } = object;
  const requests = Object.entries(settings).map(([name, value]) => ({ setting: name, text: textOf(value) }));
  const isEmpty = requests.length === 0 && typeof id !== 'string' && typeof id !== 'number';
  return { requests, id, error: isEmpty ? 'the object names no setting' : undefined };
}
