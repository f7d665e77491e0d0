import { expect, test } from 'vitest';
import { startMosquitto, watch } from '../../../support/brokers.js';
import { hwmon2mqtt } from '../../../support/program.js';
import { onMains, startNut } from './upsd.js';

const base = 'hwmon2mqtt/test/ups';

test('upsc reads the same from the real upsd, through an outage, stale data and a restart', async () => {
  const { port, report, driver, server, startServer, upsc } = await startNut();
  const { url } = await startMosquitto();
  const mqtt = await watch(url);
  hwmon2mqtt([], {
    mqtt: { url },
    interval: '200ms',
    devices: { ups: { driver: 'nut', server: `127.0.0.1:${port}` } },
  });

  async function expectAgreement() {
    const told = await upsc();
    const variables = {
      'load/output': 'ups.load',
      'charge/battery': 'battery.charge',
      'duration/runtime': 'battery.runtime',
      'voltage/battery': 'battery.voltage',
      'voltage/ac_input': 'input.voltage',
      'mains_frequency/ac_input': 'input.frequency',
    };
    for (const [key, name] of Object.entries(variables)) await mqtt.until(`${base}/${key}`, String(Number(told[name])));
    await mqtt.until(`${base}/text/status`, told['ups.status']);
    expect(JSON.parse(await mqtt.until(`${base}/info`)).model).toBe(told['device.model']);
  }
  await mqtt.until(`${base}/power/output`, '19.5');
  await mqtt.until(`${base}/flag/mains`, 'ON');
  await expectAgreement();

  report({
    ...onMains,
    'ups.status': 'OB DISCHRG LB',
    'input.voltage': '0.0',
    'battery.charge': '9',
    'ups.load': '20',
  });
  await mqtt.until(`${base}/power/output`, '78');
  await mqtt.until(`${base}/flag/mains`, 'OFF');
  await mqtt.until(`${base}/alarm/low_battery`, 'ON');
  await expectAgreement();

  driver.child.kill('SIGSTOP');
  await mqtt.until(`${base}/power/output`, 'None');
  expect((await upsc()).stderr).toMatch(/Data stale/);
  driver.child.kill('SIGCONT');
  await mqtt.until(`${base}/power/output`, '78');

  await server.kill();
  await mqtt.until(`${base}/status`, 'offline');
  await startServer();
  await mqtt.until(`${base}/status`, 'online');
});
