import { readdirSync, watch as watchFolder } from 'node:fs';
import { expect, test } from 'vitest';
import { SeededRandom } from '../../simulation/random.js';
import { startMosquitto, watch } from '../../support/brokers.js';
import { hwmon2mqtt, scratchFolder } from '../../support/program.js';
import { addFileChip } from '../../support/sysfs-files.js';

/** Makes the minute between saves pass in 20 ms, so that kills fall before, inside and after saves. */
const hurry = 'const every=setInterval;globalThis.setInterval=(call,ms)=>every(call,ms===60000?20:ms)';

test('a published total never falls over 200 kills at random moments', async () => {
  const { url } = await startMosquitto();
  const mqtt = await watch(url, { filter: 'hwmon2mqtt/+/meter/energy/+' });
  const sysfs_root = scratchFolder();
  addFileChip(sysfs_root, 0, { power1_input: 2e9 });
  const env = { NODE_OPTIONS: `--import=data:text/javascript,${encodeURIComponent(hurry)}` };

  async function killAgainAndAgain(host, random) {
    const state_dir = scratchFolder();
    const devices = { meter: { driver: 'hwmon', chip: 'chip', energy: ['power1'] } };
    const topic = `hwmon2mqtt/${host}/meter/energy/power1`;
    for (let kills = 0; kills < 50; kills++) {
      const before = Number(mqtt.latest.get(topic) ?? 0);
      const grown = mqtt.next(topic, (total) => !(total <= before));
      const bridge = hwmon2mqtt(
        [],
        { host, mqtt: { url }, interval: '100ms', sysfs_root, state_dir, devices },
        { env },
      );
      await grown;
      // Every other kill comes with one of the file operations of a save.
      let operations = random.below(6);
      let watcher;
      await new Promise((resolve) => {
        if (kills % 2) setTimeout(resolve, random.below(150));
        else watcher = watchFolder(state_dir, () => operations-- > 0 || resolve());
      });
      await bridge.kill('SIGKILL');
      watcher?.close();
    }
    const totals = mqtt.payloads(topic).map(Number);
    expect(totals.filter((total, at) => !(total >= (totals[at - 1] ?? 0)))).toEqual([]);
    expect(new Set(totals).size).toBeGreaterThan(50);
    expect(readdirSync(state_dir).filter((name) => name.includes('damaged'))).toEqual([]);
  }
  await Promise.all([1, 2, 3, 4].map((seed) => killAgainAndAgain(`host${seed}`, new SeededRandom(seed))));
});
