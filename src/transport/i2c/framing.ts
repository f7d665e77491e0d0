import { pec } from '../../codecs/pec.js';
import { I2cError, maxSmbusBlockLength, type I2cPort, type Transaction } from './backend.js';

/** No block that the driver reads is longer. A higher count is noise, or the all ones of an unsupported command. */
const maxBlockLength = 64;

/** A block's count was not the expected one. The block has to be read again with this `length`. */
export class BlockLengthError extends I2cError {
  constructor(readonly length: number) {
    super('count');
  }
}

/**
 * Frames a transaction and checks its checksum here, over plain I²C. This is preferred where the adapter allows it,
 * because a Raspberry Pi has no block read, and some adapters claim one that fails.
 */
export async function transactOverI2c(port: I2cPort, address: number, transaction: Transaction): Promise<Buffer> {
  const { type, command, data, length } = transaction;
  const request = [command, ...(type === 'writeBlock' || type === 'call' ? [data.length] : []), ...data];
  const checked = transaction.pec && type !== 'readBytes';
  if (type === 'send' || type.startsWith('write')) {
    return port.transfer(checked ? [...request, pec([address * 2, ...request])] : request, 0);
  }

  const countBytes = type === 'readBlock' || type === 'call' ? 1 : 0;
  const reply = await port.transfer(request, countBytes + length + Number(checked && length > 0));
  const count = countBytes ? reply.readUInt8(0) : length;
  if (count === 0 || count > maxBlockLength) throw new I2cError('count');
  if (count !== length) throw new BlockLengthError(count);
  if (checked && pec([address * 2, ...request, address * 2 + 1, ...reply]) !== 0) throw new I2cError('checksum');
  return reply.subarray(countBytes, countBytes + length);
}

/** Has the adapter frame a transaction and check its checksum, as a PC's SMBus controller does. */
export function transactOverSmbus(port: I2cPort, transaction: Transaction): Promise<Buffer> {
  const isSupported = port.abilities.has(transaction.type) && transaction.data.length <= maxSmbusBlockLength;
  return isSupported ? port.smbus(transaction) : Promise.reject(new I2cError('unsupported'));
}
