// The firmware's property message for a text command: six little-endian words, the text, and an end tag of zero.
import { quote } from '../../util/text.js';
import { vcioCommands } from './backend.js';

const commandTag = 0x0003_0080;
const textAt = 24;
const textBytes = 4096;
const messageBytes = textAt + textBytes + 4;

/** Every message to the firmware is made here, so this is where all other commands are refused. */
export function encodeMessage(command: string): Buffer {
  if (!vcioCommands.some((allowed) => allowed === command))
    throw new Error(`refused to send ${quote(command)} to the firmware: it is no reading command`);
  const message = Buffer.alloc(messageBytes);
  message.writeUInt32LE(messageBytes, 0);
  message.writeUInt32LE(commandTag, 8);
  message.writeUInt32LE(textBytes, 12);
  message.write(command, textAt, 'latin1');
  return message;
}

/** The answer that the firmware has written over the command. */
export function decodeMessage(message: Buffer): string {
  const text = message.subarray(textAt, textAt + textBytes);
  const end = text.indexOf(0);
  return text.toString('latin1', 0, end < 0 ? text.length : end);
}
