import { expect, test } from 'vitest';
import { explainBrokerError } from '../../../../src/outputs/mqtt/wire/dial.js';

/** The error of Node's `dns.lookup`. */
const lookupError = (code, hostname) =>
  Object.assign(new Error(`getaddrinfo ${code} ${hostname}`), { code, syscall: 'getaddrinfo', hostname });

test('a failed look-up mentions mDNS only for a .local name', () => {
  expect(explainBrokerError(lookupError('ENOTFOUND', 'homeassistant.local'))).toContain('mDNS');
  expect(explainBrokerError(lookupError('EAI_AGAIN', 'ha.local.example'))).not.toContain('mDNS');
});
