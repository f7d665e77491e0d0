import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, vi } from 'vitest';
import { startMosquitto, watch } from '../support/brokers.js';
import { hwmon2mqtt, scratchFolder } from '../support/program.js';
import { foundFan, heldFan, plantMachine, shelf } from './machine.js';
import { offeredBy } from './offered.js';

const read = (...path) => readFileSync(join(...path), 'utf8');
const untilSaved = (folder, file, text) =>
  vi.waitFor(() => expect(read(folder, `${file}.bak`)).toContain(text), 30_000);

/** Returns the state folder of a bridge that was killed with a fan at a commanded speed and an alert unsent. */
async function killedBridgeState(script) {
  const cwd = scratchFolder();
  const { chip, fan, config } = plantMachine(cwd, { ...foundFan, temp1_input: 50_000 });
  const { url, stop } = await startMosquitto();
  const mqtt = await watch(url);
  const start = () => hwmon2mqtt([], { ...config, interval: '200ms', republish: 0, mqtt: { url } }, { script, cwd });

  // The total is first published after a minute, and a clean stop saves it.
  const first = start();
  await mqtt.until('hwmon2mqtt/test/board/energy/power1', (total) => total > 0.0005);
  await first.kill();

  const online = Promise.all(['', 'board/'].map((level) => mqtt.next(`hwmon2mqtt/test/${level}status`, 'online')));
  const second = start();
  await online;
  for (const [setting, value] of Object.entries({ pwm1_enable: 'manual', pwm1: 30 }))
    expect((await mqtt.set('hwmon2mqtt/test/board', setting, value)).error).toBeUndefined();
  await stop();
  writeFileSync(join(chip, 'temp1_input'), '75000\n', { flag: 'r+' });
  await untilSaved(config.state_dir, 'alerts.json', 'event_type');
  await second.kill('SIGKILL');
  expect(fan()).toEqual(heldFan);
  return config.state_dir;
}

/** Only the demo has a PMBus supply. Returns its temporary state folder, once a fault limit has been lowered. */
async function loweredLimitState(script) {
  const TMPDIR = scratchFolder();
  const { url } = await startMosquitto();
  const mqtt = await watch(url);
  const demo = hwmon2mqtt(['--demo'], { mqtt: { url }, devices: { shelf } }, { script, env: { TMPDIR } });
  for (const level of ['shelf/', '']) await mqtt.until(`hwmon2mqtt/test-demo/${level}status`, 'online');
  expect(await mqtt.set('hwmon2mqtt/test-demo/shelf', 'iout1_crit', 50)).toMatchObject({ ok: true });
  const folder = join(TMPDIR, readdirSync(TMPDIR)[0]);
  await untilSaved(folder, 'limits.json', 'iout1_crit');
  await demo.kill('SIGKILL');
  return folder;
}

/** The example config, also with all its suggestions in use, and each example in the manual that the release takes. */
async function exampleConfigs(root) {
  const { parseConfig } = await import(join(root, 'dist/config/load.js'));
  const example = read(root, 'config/hwmon2mqtt.yaml');
  const configs = {
    'the example': example,
    'the example, uncommented': example.replace(/^( *)# (?= *[\w/]+:)/gm, '$1'),
  };
  for (const source of Object.values(configs)) parseConfig(source, 'example', {});
  const pages = readdirSync(join(root, 'docs'), { recursive: true }).map((name) => `docs/${name}`);
  for (const page of ['README.md', ...pages].filter((name) => name.endsWith('.md')))
    for (const [at, [, source]] of [...read(root, page).matchAll(/^```yaml\n([^]*?)^```/gm)].entries()) {
      try {
        parseConfig(source, page, {});
        configs[`${page}, example ${at + 1}`] = source;
      } catch {
        // This one is for another program, or names a file.
      }
    }
  return configs;
}

/** Saves what the built checkout in `root` offers, and the files that it wrote, under its version. */
export async function record(root, releases) {
  const { version } = JSON.parse(read(root, 'package.json'));
  const folder = join(releases, version);
  if (existsSync(folder)) throw new Error(`${version} is on record already`);
  const script = join(root, 'dist/cli/main.js');
  const lists = { 'names.json': await offeredBy(root), 'configs.json': await exampleConfigs(root) };
  const [state, limits] = [await killedBridgeState(script), await loweredLimitState(script)];

  mkdirSync(folder, { recursive: true });
  for (const [name, list] of Object.entries(lists))
    writeFileSync(join(folder, name), `${JSON.stringify(list, null, 2)}\n`);
  cpSync(state, join(folder, 'state'), { recursive: true });
  for (const name of ['limits.json', 'limits.json.bak']) cpSync(join(limits, name), join(folder, 'state', name));
  const capture = hwmon2mqtt(
    ['check', '--demo', '--report', '--capture', join(folder, 'capture.json')],
    {},
    { script },
  );
  await capture.prints(/it replays to the same readings/);
}
