import { expect, test } from 'vitest';
import { decodeMessage, encodeMessage } from '../../../src/transport/vcio/message.js';
import { systemVcio } from '../../../src/transport/vcio/system.js';

test("a request has the size, tag and text that vcgencmd's has, and zeros elsewhere", () => {
  const head = Buffer.from('1c100000 00000000 80000300 00100000 00000000 00000000'.replaceAll(' ', ''), 'hex');
  expect(encodeMessage('pmic_read_adc')).toEqual(Buffer.concat([head, Buffer.from('pmic_read_adc')], 4124));
});

test.each(['otp_dump', 'get_throttled 0xffff', 'pmic_read_adc\0', 'get_throttled\nx', ''])(
  '%j is refused before any node is looked for',
  (command) => expect(systemVcio.call(command)).rejects.toThrow(/^refused to send .* it is no reading command$/),
);

test('an answer ends at its NUL, or else with its buffer', () => {
  const message = encodeMessage('get_throttled');
  message.write('error=1\0', 24);
  expect(decodeMessage(message)).toBe('error=1');
  expect(decodeMessage(message.fill('x'))).toBe('x'.repeat(4096));
});
