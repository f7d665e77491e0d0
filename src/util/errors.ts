export function messageOf(error: unknown): string {
  // A failed connection to a name with several addresses has no message of its own.
  if (error instanceof AggregateError && !error.message) return error.errors.map(messageOf).join('; ');
  return error instanceof Error ? error.message : String(error);
}

/** A system error's name, such as `ENOENT`. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}

/** Whatever was thrown, as an error that has a message. */
export function asError(thrown: unknown): Error {
  return thrown instanceof Error && thrown.message ? thrown : new Error(messageOf(thrown), { cause: thrown });
}

export function internalErrorMessage(error: unknown): string {
  return `stopping after an internal error; please report it: ${asError(error).stack}`;
}
