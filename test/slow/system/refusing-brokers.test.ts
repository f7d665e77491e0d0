import { chmodSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { retainedOn, startMosquitto, watch } from '../../support/brokers.js';
import { hwmon2mqtt, repository, scratchFolder } from '../../support/program.js';
import { stagedBridge } from '../../support/staged.js';

const observer = { username: 'observer' };
const shippedAcl = readFileSync(join(repository, 'config/mosquitto/acl'), 'utf8').replaceAll(
  /(?<=[/_])nas/g,
  'test-demo',
);

/** Mosquitto with `setting`, or with `acl` for the user `nas`. */
async function mosquittoWith({ acl = 'topic readwrite #', setting = '' }, cleanUp) {
  const folder = scratchFolder(cleanUp);
  chmodSync(folder, 0o755);
  const allow = (rules) => writeFileSync(`${folder}/acl`, `user observer\ntopic readwrite #\n\nuser nas\n${rules}\n`);
  allow(acl);
  const broker = await startMosquitto({
    cleanUp,
    settings: `allow_anonymous true\nacl_file ${folder}/acl\n${setting}`,
  });
  return { ...broker, allow, config: { mqtt: { url: broker.url, username: 'nas' } } };
}

const refusing = [
  ['a write-only ACL', { acl: 'topic write #' }, /not let this user read hwmon2mqtt\/test-demo\/#.*topic read /],
  ['a read-only ACL', { acl: 'topic read #' }, /not let this user write hwmon2mqtt\/test-demo\/#.*ACL/],
  [
    'an ACL without the discovery prefix',
    { acl: 'topic readwrite hwmon2mqtt/#' },
    /not let this user write homeassistant\/device\/hwmon2mqtt_test-demo\/\+\/config, so Home Assistant gets no/,
  ],
  [
    'an ACL without one kind',
    { acl: shippedAcl.replace(/.*\/fan\/\+\n/, '') },
    /not let this user write hwmon2mqtt\/test-demo\/\+\/fan\/\+/,
  ],
  [
    'message_size_limit',
    { setting: 'message_size_limit 4000' },
    /drops a message of \d{4,} bytes.*message_size_limit \d/,
  ],
  [
    'max_packet_size',
    { setting: 'max_packet_size 4000' },
    /disconnects at a message of \d{4,} bytes.*max_packet_size \d/,
  ],
  ['retain_available false', { setting: 'retain_available false' }, /does not keep retained.*retain_available true/],
  ['max_qos 0', { setting: 'max_qos 0' }, /refuses QoS 1.*max_qos 0/],
];

test.concurrent.for(refusing)(
  'with %s, check fails with the cause and the fix, and leaves nothing',
  async ([, how, words], { onTestFinished: cleanUp }) => {
    const { url, config } = await mosquittoWith(how, cleanUp);
    const { status, stdout } = await hwmon2mqtt(['check', '--demo'], config, { cleanUp }).exited;
    expect(stdout.match(/^FAIL.*/gm)).toEqual([expect.stringMatching(words)]);
    expect(status).toBe(1);
    expect(await retainedOn(url, { ...observer, cleanUp })).toEqual({});
  },
);

/** The demo's bridge, and a way to ask for its health. */
async function runningBridge(config, cleanUp) {
  const bridge = hwmon2mqtt(['--demo'], config, { cleanUp });
  const [, page] = await bridge.prints(/status page is at (http:[^"]+)/);
  const health = () => fetch(`${page}healthz`).then(async (reply) => [reply.status, await reply.text()]);
  return { bridge, health };
}

test.concurrent.for(refusing)(
  'with %s, the bridge says the same, in its log and its health',
  async ([, how, words], { onTestFinished: cleanUp }) => {
    const { bridge, health } = await runningBridge((await mosquittoWith(how, cleanUp)).config, cleanUp);
    await bridge.prints(words);
    expect(await health()).toEqual([503, expect.stringMatching(words)]);
    expect(bridge.stderr).not.toMatch(/mqtt\.url/);
  },
);

test('a refusal is logged once, and a broker that is fixed gets everything with no restart', async () => {
  const mosquitto = await mosquittoWith({ acl: 'topic readwrite hwmon2mqtt/#' });
  const { bridge, health } = await runningBridge(mosquitto.config);
  await bridge.prints(/Home Assistant gets no entities/);
  mosquitto.allow('topic readwrite #');
  mosquitto.reload();
  await bridge.prints(/the broker now passes everything on/);
  expect((await health())[0]).toBe(200);
  expect(await retainedOn(mosquitto.url, observer)).toHaveProperty([
    'homeassistant/device/hwmon2mqtt_test-demo/psu/config',
  ]);
  expect(bridge.stderr.match(/gets no entities/g)).toHaveLength(1);
});

test('an alert that the ACL swallows is reported', async () => {
  const { config } = await mosquittoWith({ acl: shippedAcl.replace(/.*\/alerts\n/, '') });
  const { bridge, health } = await runningBridge({
    ...config,
    alerts: { hot: { match: 'psu/temperature/*', above: 0 } },
  });
  await bridge.prints(/does not pass on hwmon2mqtt\/test-demo\/alerts/);
  expect((await health())[0]).toBe(503);
});

test("with an earlier release's ACL, the bridge names the summary's line and stays healthy", async () => {
  const { config } = await mosquittoWith({ acl: shippedAcl.replace(/.*\/summary\n/, '') });
  const { bridge, health } = await runningBridge(config);
  await bridge.prints(/topic write hwmon2mqtt\/test-demo\/summary/);
  expect((await health())[0]).toBe(200);
});

test("with an earlier release's ACL, check warns of the summary's topic, and passes", async () => {
  const { url, config } = await mosquittoWith({ acl: shippedAcl.replace(/.*\/summary\n/, '') });
  const { status, stdout } = await hwmon2mqtt(['check', '--demo'], config).exited;
  expect(stdout.match(/^warn.*/gm)).toEqual([expect.stringMatching(/not let this user write \S+test-demo\/summary/)]);
  expect([status, await retainedOn(url, observer)]).toEqual([0, {}]);
});

test('forget does not take a broker that it may not read for an empty one', async () => {
  const forget = await hwmon2mqtt(['forget', '--all'], (await mosquittoWith({ acl: 'topic write #' })).config).exited;
  expect(forget).toMatchObject({
    status: 1,
    stdout: '',
    stderr: expect.stringMatching(/cannot tell.*not let this user read/),
  });
});

test('check fails if only commands are kept from the bridge', async () => {
  const acl =
    'topic write #\ntopic read homeassistant/#\ntopic read hwmon2mqtt/+/status\ntopic read hwmon2mqtt/+/+/text/+';
  const { stdout } = await hwmon2mqtt(['check'], (await mosquittoWith({ acl })).config).exited;
  expect(stdout).toMatch(/^FAIL +broker: .*not let this user read hwmon2mqtt\/test\/\+\/set\/#, so commands are lost/m);
});

test('check passes under the shipped ACL, and says that it sent no command', async () => {
  const { url, config } = await mosquittoWith({ acl: shippedAcl });
  const check = await hwmon2mqtt(['check', '--demo'], config).exited;
  expect(check).toMatchObject({ status: 0, stdout: expect.stringMatching(/^note +broker: no command was tried/m) });
  expect(check.stdout).not.toMatch(/^warn/m);
  expect(await retainedOn(url, observer)).toEqual({});
});

test('check beside a running bridge passes, and the bridge does not notice', async () => {
  const { url, config } = await mosquittoWith({});
  const mqtt = await watch(url, observer);
  const bridge = stagedBridge(config);
  await mqtt.until('hwmon2mqtt/test/status', 'online');
  const check = await hwmon2mqtt(['check'], config).exited;
  expect(check).toMatchObject({ status: 0, stdout: expect.stringMatching(/^ok +broker: passes on the will/m) });
  expect(Object.keys(await retainedOn(url, observer)).filter((topic) => topic.includes('check'))).toEqual([]);
  expect(mqtt.payloads('hwmon2mqtt/test/status')).toEqual(['online']);
  expect(mqtt.payloads('hwmon2mqtt/test/+/result')).toEqual([]);
  expect(bridge.stderr).not.toMatch(/broker|lost/);
});

test.for([
  ['an open ACL, before the first start', 'topic readwrite #', false],
  ['the shipped ACL, beside the bridge', shippedAcl, true],
])('check sends nothing that a flow takes for news under %s', async ([, acl, runs]) => {
  const { url, config } = await mosquittoWith({ acl });
  const mqtt = await watch(url, observer);
  if (runs) {
    hwmon2mqtt(['--demo'], config);
    for (const device of ['psu', 'shelf', 'board']) await mqtt.until(`hwmon2mqtt/test-demo/${device}/status`, 'online');
    await mqtt.until('hwmon2mqtt/test-demo/status', 'online');
    await mqtt.until('hwmon2mqtt/test-demo/summary');
  }
  expect((await hwmon2mqtt(['check', '--demo'], config).exited).status).toBe(0);
  await Promise.all([mqtt.until('marker'), mqtt.publish('marker', 'now')]);
  const kinds = mqtt.all.flatMap(({ topic }) => /^hwmon2mqtt\/test-demo\/bridge\/(\w+)\//.exec(topic)?.[1] ?? []);
  expect(new Set(kinds)).toEqual(new Set(['text']));
  expect(mqtt.payloads('hwmon2mqtt/test-demo/summary')).not.toContain('');
  expect(['status', 'alerts', '+/result'].flatMap((below) => mqtt.payloads(`hwmon2mqtt/+/${below}`))).toEqual(
    runs ? ['online'] : [],
  );
});

test('a broker that stops during check is not said to refuse anything', async () => {
  const { url, config, stop } = await mosquittoWith({ acl: 'topic readwrite hwmon2mqtt/#' });
  const mqtt = await watch(url, observer);
  const check = hwmon2mqtt(['check'], config);
  await mqtt.next('hwmon2mqtt/test/bridge/text/+');
  await stop();
  expect((await check.exited).stdout.match(/^FAIL.*/gm)).toEqual([expect.stringMatching(/cannot connect to/)]);
});
