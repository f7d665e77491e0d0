import { expect, test } from 'vitest';
import { ownLanAddress } from '../../src/util/lan-address.js';

test("the machine's address is not a container's or a guest's", () => {
  const at = (address, internal = false) => [{ family: address.includes(':') ? 'IPv6' : 'IPv4', address, internal }];
  const others = {
    lo: at('127.0.0.1', true),
    docker0: at('10.9.0.1'),
    virbr0: at('192.168.122.1'),
    eth1: at('169.254.3.4'),
  };
  expect(ownLanAddress({ ...others, wlan0: at('fe80::1'), eth0: at('192.168.1.20') })).toBe('192.168.1.20');
  expect(ownLanAddress({ ...others, eth0: at('172.17.0.2') })).toBeUndefined();
});
