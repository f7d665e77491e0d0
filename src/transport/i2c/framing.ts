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

async function overPlainI2c(port: I2cPort, address: number, transaction: Transaction): Promise<Buffer> {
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

/**
 * Performs one transaction. Where the adapter has plain I²C, the framing and the checksum are done here, because a
 * Raspberry Pi has no block read, and some adapters claim one that fails. A PC's adapter does the framing itself.
 */
export function performTransaction(
  port: I2cPort,
  address: number,
  transaction: Transaction,
  plain: boolean,
): Promise<Buffer> {
  if (plain) return overPlainI2c(port, address, transaction);
  const isSupported = port.abilities.has(transaction.type) && transaction.data.length <= maxSmbusBlockLength;
  return isSupported ? port.smbus(transaction) : Promise.reject(new I2cError('unsupported'));
}
