import { expect, test } from 'vitest';
import { IpmiLink } from '../../../src/transport/ipmi/link.js';

test('of all requests, only the reading commands are sent', async () => {
  const sent = [];
  const send = (_, { netfn, command, data }) => {
    sent.push(Buffer.of(netfn, command, ...data).toString('hex'));
  };
  const options = { timeout: 0, log: { isLevelEnabled: () => false }, stopping: new AbortController().signal };
  const link = new IpmiLink({ send }, options);
  // Sensors, the application, storage and DCMI; chassis control; and Dell's and Supermicro's fan commands.
  for (const netfn of [0x04, 0x06, 0x0a, 0x2c, 0x00, 0x30]) {
    for (let command = 0; command < 256; command++) {
      for (const data of [[], [1], [0xdc, 1, 0, 0], [0xdc, 2, 0, 0], [0, 0, 0, 0, 0, 5]])
        await link.request({ netfn, command }, data).catch(() => {});
    }
  }
  expect(sent.join(' ')).toBe('0420 0421000000000005 0422 042701 042d01 0601 0a20 0a22 0a23000000000005 2c02dc010000');
});
