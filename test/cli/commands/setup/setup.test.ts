// setup with --config, which touches no service. The package's guest tests the rest.
import { chmodSync, existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { startAedes, watch } from '../../../support/brokers.js';
import { builtProgram, freePort, launch, scratchFolder } from '../../../support/program.js';
import { addFileChip } from '../../../support/sysfs-files.js';
import { converse, keys } from '../../../support/terminal.js';

const password = 'p#ss "word" $1';

async function prepare(text = undefined) {
  const [folder, sysfs] = [scratchFolder(), scratchFolder()];
  const file = join(folder, 'bridge.yaml');
  if (text !== undefined) {
    writeFileSync(file, text);
    chmodSync(file, 0o644);
  }
  addFileChip(sysfs, 0, { temp1_input: 41000 });
  writeFileSync(join(sysfs, 'secret'), `${password}\n`);
  const broker = await startAedes({
    authenticate: (_client, name, given, done) => done(null, name === 'nas' && String(given) === password),
  });
  const env = {
    PATH: process.env.PATH,
    HOME: sysfs,
    TERM: 'xterm',
    HWMON2MQTT_SYSFS_ROOT: sysfs,
    HWMON2MQTT_HOST: 'test',
  };
  const start = (...args) => launch(process.execPath, [builtProgram, ...args, '--config', file], { env });
  return {
    folder,
    file,
    url: broker.url,
    answers: ['--url', broker.url, '--username', 'nas', '--password-file', join(sysfs, 'secret')],
    start,
    setup: (...args) => start('setup', ...args).exited,
    read: () => readFileSync(file, 'utf8'),
    /** setup on a pseudo-terminal. */
    atTerminal() {
      const command = `stty cols 160 rows 40; exec '${process.execPath}' '${builtProgram}' setup --config '${file}'`;
      const session = launch('script', ['-qec', command, '/dev/null'], { env });
      return Object.assign(session, { write: (text) => session.child.stdin.write(text) });
    },
  };
}

const modeOf = (file) => statSync(file).mode & 0o777;

test('with --yes it tests the broker, shows the devices, and writes a config that the bridge runs on', async () => {
  const { folder, url, answers, setup, start, read } = await prepare();
  const { status, stdout, stderr } = await setup('--yes', ...answers);
  expect(status, stderr).toBe(0);
  expect(stdout).toMatch(/^ok +chip_0: [^]*^ok +broker: logged in[^]*No service was started[^]*hwmon2mqtt\/test\/#/m);
  expect(parse(read())).toMatchObject({
    deadbands: 'auto',
    homeassistant: { devices: 'machine' },
    mqtt: { url, username: 'nas' },
  });
  expect(read().match(/^ *# /gm).length).toBeGreaterThan(20);
  expect(read() + stdout).not.toContain(password);
  expect(readdirSync(folder).map((name) => [name, modeOf(join(folder, name))])).toEqual([
    ['bridge.password', 0o600],
    ['bridge.yaml', 0o600],
  ]);

  const mqtt = await watch(url, { username: 'nas', password });
  start();
  await mqtt.until('hwmon2mqtt/test/chip_0/temperature/temp1', '41');
});

test('run again, it changes only the answers', async () => {
  const mine = (login) => `# Mine\ninterval:   10s  # slow\nmqtt:\n${login}  base_topic: lab\n\ndevices: {}\n`;
  const before = mine('  url: mqtt://127.0.0.1:1 # the attic\n  username: nas\n  password: old\n');
  const { file, url, answers, setup, read } = await prepare(before);
  expect((await setup('--yes', ...answers)).status).toBe(0);
  const after = mine(`  url: ${url} # the attic\n  username: nas\n`).replace(
    'lab\n',
    'lab\n  password_file: bridge.password\n',
  );
  expect(read()).toBe(after);
  expect(modeOf(file)).toBe(0o644);
  expect([readFileSync(`${file}.bak`, 'utf8'), modeOf(`${file}.bak`)]).toEqual([before, 0o600]);

  expect(await setup('--yes')).toMatchObject({ status: 0, stdout: expect.stringContaining('needs no change') });
  expect(read()).toBe(after);
});

test('a password file that it replaces is kept, also through a second run', async () => {
  const { folder, answers, setup } = await prepare();
  const file = join(folder, 'bridge.password');
  writeFileSync(file, 'mine\n');
  expect((await setup('--yes', ...answers)).status).toBe(0);
  expect((await setup('--yes', ...answers)).status).toBe(0);
  expect([readFileSync(`${file}.bak`, 'utf8'), modeOf(`${file}.bak`)]).toEqual(['mine\n', 0o600]);
});

test('at a terminal, a login that the URL holds is offered and kept', async () => {
  const { file, url, atTerminal, read } = await prepare();
  writeFileSync(file, `mqtt:\n  url: ${url.replace('//', `//nas:${encodeURIComponent(password)}@`)}\n`);
  const session = atTerminal();
  await converse(session, [
    [/Which MQTT broker/, keys.down + keys.enter],
    [/broker's address/, keys.enter],
    [/Username/, keys.enter],
  ]);
  expect(await session.prints(/Password, or Enter|refused the login/)).toContain('Password, or Enter');
  session.write(keys.enter);
  expect((await session.exited).status).toBe(0);
  expect(parse(read()).mqtt).toEqual({ url, username: 'nas', password_file: 'bridge.password' });
});

test('a list of nodes is kept when the login changes, and replaced by --url', async () => {
  const { file, url, answers, setup, read } = await prepare();
  writeFileSync(file, `mqtt:\n  url:\n    - ${url}\n    - ${url}/\n`);
  expect((await setup('--yes', ...answers.slice(2))).status).toBe(0);
  expect(parse(read()).mqtt).toMatchObject({ url: [url, `${url}/`], username: 'nas' });
  expect((await setup('--yes', '--url', url)).status).toBe(0);
  expect(parse(read()).mqtt.url).toBe(url);
});

test('a password in the URL is moved out of it', async () => {
  const { url, setup, read } = await prepare();
  const { status } = await setup('--url', url.replace('//', `//nas:${encodeURIComponent(password)}@`));
  expect([status, parse(read()).mqtt]).toEqual([0, { url, username: 'nas', password_file: 'bridge.password' }]);
});

test('a broker that refuses is named, and nothing is written', async () => {
  const { folder, answers, setup } = await prepare();
  const { status, stdout } = await setup('--yes', ...answers, '--username', 'other');
  expect([status, readdirSync(folder)]).toEqual([1, []]);
  expect(stdout).toMatch(/FAIL +broker: .*refused the login/);
});

test.each([
  [[], /needs a terminal/],
  [['--url', 'http://a b'], /--url: expected a URL/],
  [['--username', 'nas'], /give --url too/],
  [['--password-file', '/nonexistent'], /cannot read \/nonexistent/],
  [['--grant', 'rapl'], /does not go with --config/],
])('%j is bad usage', async (args, message) => {
  const { folder, setup } = await prepare();
  expect(await setup(...args)).toMatchObject({ status: 2, stderr: expect.stringMatching(message) });
  expect(readdirSync(folder)).toEqual([]);
});

test('a config with a fault is left as it is', async () => {
  const { answers, setup, read } = await prepare('intervall: 5s\n');
  expect(await setup('--yes', ...answers)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(':1: intervall'),
  });
  expect(read()).toBe('intervall: 5s\n');
});

test('at a terminal it says where the login is found, hides the password, and lets a wrong one be corrected', async () => {
  const { folder, url, atTerminal } = await prepare();
  const session = atTerminal();
  await converse(session, [
    [/Which MQTT broker/, keys.enter],
    [/Mosquitto add-on, give[^]*broker's address/, url + keys.enter],
    [/Username/, `nas${keys.enter}`],
    [/Password/, `guess${keys.enter}`],
    [/refused the login[^]*Change the answers/, keys.enter],
    [/Which MQTT broker/, keys.down + keys.enter],
    [/broker's address/, keys.enter],
    [/Username/, keys.enter],
    [/Password, or Enter/, password + keys.enter],
  ]);
  const { status, stdout } = await session.exited;
  expect(status, stdout).toBe(0);
  expect(stdout).not.toMatch(/guess|p#ss/);
  expect(readFileSync(join(folder, 'bridge.password'), 'utf8')).toBe(`${password}\n`);
});

test('a user who has no broker gets the embedded one, and the login that it shows works', async () => {
  const port = await freePort();
  const { file, atTerminal, start, read } = await prepare(`broker:\n  listen: ${port}\n`);
  const session = atTerminal();
  await converse(session, [[/I have none/, keys.down + keys.enter]]);
  const [, username, password] = await session.prints(/Username +(\w+)[^]*Password +(\w{24})/);
  expect((await session.exited).status).toBe(0);
  await session.prints(/a few devices\. It stops when the bridge does[^]*Mosquitto/);
  expect([parse(read()).broker.listen, modeOf(file)]).toEqual([`0.0.0.0:${port}`, 0o600]);

  await start().prints(/embedded broker listens/);
  await (await watch(`mqtt://127.0.0.1:${port}`, { username, password })).until('hwmon2mqtt/test/status', 'online');
});

test('Ctrl-C changes nothing', async () => {
  const { file, atTerminal } = await prepare();
  const session = atTerminal();
  await converse(session, [[/Which MQTT broker/, keys.interrupt]]);
  expect(await session.exited).toMatchObject({ status: 1, stdout: expect.stringContaining('Nothing was changed') });
  expect(existsSync(file)).toBe(false);
});
