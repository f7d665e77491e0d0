import { expect, onTestFinished, test, vi } from 'vitest';
import { keepRetainedOnDisk } from '../../../../src/outputs/mqtt/embedded/retained-file.js';
import { RetainedStore } from '../../../../src/outputs/mqtt/embedded/retained.js';

const minute = 60_000;

async function start(files = new Map()) {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance', 'Date'] });
  onTestFinished(() => vi.useRealTimers());
  const writes = [];
  const disk = {
    folder: '/state',
    list: async () => [...files.keys()],
    read: async (name) => files.get(name),
    replace: async (name, text) => void (files.set(name, text), writes.push(text.length)),
  };
  const store = new RetainedStore(() => {});
  const close = await keepRetainedOnDisk(store, disk, console);
  const publish = (topic, payload, more) => store.publish({ topic, payload, qos: 0, ...more });
  return { store, close, publish, writes, files };
}

test('a first change is saved after 5 s, later ones after 5 minutes, and a repeated message never', async () => {
  const { publish, writes, close } = await start();
  publish('a', '1');
  await vi.advanceTimersByTimeAsync(5000);
  expect(writes).toHaveLength(2);
  publish('a', '2');
  await vi.advanceTimersByTimeAsync(5 * minute - 1);
  expect(writes).toHaveLength(2);
  await vi.advanceTimersByTimeAsync(1);
  expect(writes).toHaveLength(4);
  publish('a', '2');
  await vi.advanceTimersByTimeAsync(60 * minute);
  await close();
  expect(writes).toHaveLength(4);
});

test('a large store that changes all day is written at about 64 MiB a day', async () => {
  const { publish, writes } = await start();
  publish('zigbee2mqtt/bridge/devices', 'x'.repeat(1_000_000));
  for (let minutes = 0; minutes < 24 * 60; minutes++) {
    publish('meter', String(minutes));
    await vi.advanceTimersByTimeAsync(minute);
  }
  const mebibytes = writes.reduce((sum, bytes) => sum + bytes) / 2 ** 20;
  expect(mebibytes).toBeGreaterThan(55);
  expect(mebibytes).toBeLessThan(67);
});

test('a message goes on expiring while the bridge is stopped', async () => {
  const before = await start();
  before.publish('soon', '1', { messageExpiry: Date.now() + minute });
  before.publish('later', '1', { messageExpiry: Date.now() + 3 * minute });
  await before.close();
  vi.advanceTimersByTime(2 * minute);
  const { store } = await start(before.files);
  expect([store.get('soon'), store.get('later').properties]).toEqual([undefined, { messageExpiryInterval: 60 }]);
});
