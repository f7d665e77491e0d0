const [newline, space, minus, zero] = [0x0a, 0x20, 0x2d, 0x30];

/** Room for any 64-bit integer with its sign and newline. Text that fills it may have been cut short. */
export const integerBytes = 24;

/** The decimal integer in a sysfs file's bytes, or NaN. Unlike `Number`, it takes nothing else: no empty text, no hex. */
export function decodeInteger(bytes: Uint8Array, start = 0, end = bytes.length): number {
  if (end - start >= integerBytes) return NaN;
  while (start < end && bytes[start] === space) start++;
  while (start < end && (bytes[end - 1] === newline || bytes[end - 1] === space)) end--;
  const negative = bytes[start] === minus;
  if (negative) start++;
  if (start >= end) return NaN;
  let value = 0;
  for (let index = start; index < end; index++) {
    const digit = (bytes[index] ?? 0) - zero;
    if (digit < 0 || digit > 9) return NaN;
    value = value * 10 + digit;
  }
  return negative ? 0 - value : value;
}

/** Like `decodeInteger`, for the result of a read. A failed read gives NaN. */
export function integerOf(content: unknown): number {
  return typeof content === 'string' ? decodeInteger(Buffer.from(content)) : NaN;
}
