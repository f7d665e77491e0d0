import { expect, test } from 'vitest';
import { useGuest } from '../kernel/guest.js';
import { repository } from '../../support/program.js';
import { median, report } from './measure.js';

const guest = useGuest();

/** Each script runs in the guest, and prints the milliseconds that its polls took once it is warm. */
const bare = `const device = await require('node-hid').HIDAsync.open('/dev/hidraw0');
  let answered;
  device.on('data', () => answered());
  const times = [];
  for (let poll = 0; poll < 60; poll++) {
    await new Promise((resolve) => setTimeout(resolve, 200));
    const started = performance.now();
    for (let register = 0x27; register <= 0x30; register++) {
      await new Promise((resolve) => { answered = resolve; device.write(Buffer.concat([Buffer.of(0, 0x83, 2, 0x40, register)], 65)); });
    }
    times.push(performance.now() - started);
  }
  console.log(times.slice(20).reduce((sum, time) => sum + time) / 40);
  await device.close();`;

async function bridgePoll() {
  const devices = { psu: { driver: 'zdpms', timeout: '2s' } };
  const bridge = guest.hwmon2mqtt([], {
    discover: [],
    interval: '200ms',
    republish: 0,
    http: { listen: 9337 },
    devices,
  });
  async function after(polls) {
    for (let count = 0; count < polls; count++) await guest.mqtt.next('hwmon2mqtt/guest/psu/voltage/5v', '5.008');
    const metrics = await guest.run('busybox wget -qO- http://127.0.0.1:9337/metrics');
    return ['polls_total', 'poll_seconds_total'].map((name) =>
      Number(new RegExp(`_${name}{.*} (.*)`).exec(metrics)[1]),
    );
  }
  const [[polls, seconds], [laterPolls, laterSeconds]] = [await after(20), await after(40)];
  await bridge.kill();
  return (1000 * (laterSeconds - seconds)) / (laterPolls - polls);
}

test('a ZDPMS poll, through the real node-hid and kernel', async () => {
  await (await guest.usbSupply(0, 'zdpms', 'ZdpmsSimulator')).plug();
  const [ours, theirs] = [[], []];
  for (let round = 0; round < 3; round++) {
    theirs.push(Number(await guest.run(`cd ${repository}; node - <<'END'\n(async () => { ${bare} })()\nEND`)));
    ours.push(await bridgePoll());
  }
  expect(Math.min(...ours, ...theirs)).toBeGreaterThan(0);
  report('a ZDPMS poll in QEMU, against ten bare exchanges', median(ours), median(theirs), 'ms', 1.15);
});
