import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { builtProgram, launch, repository } from '../support/program.js';

const runWithoutConfig = (...args) => launch(process.execPath, [builtProgram, ...args], { env: {} }).exited;

test('--version and --help', async () => {
  const { version } = JSON.parse(readFileSync(`${repository}/package.json`, 'utf8'));
  expect(await runWithoutConfig('--version')).toMatchObject({ status: 0, stdout: `${version}\n` });
  expect(await runWithoutConfig('read', '--help')).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('Usage:'),
  });
});

test.each([
  [['--dmeo'], /unknown option --dmeo; did you mean --demo/],
  [['read', '--dmeo=1'], /unknown option --dmeo; did you mean --demo/],
  [['-yx'], /unknown option -x\n/],
  [['--constructor'], /unknown option --constructor/],
  [['--config'], /--config.* argument missing/],
  [['raed'], /did you mean read/],
  [['--json'], /--json does not go with running the bridge/],
  [['forget'], /either device ids or --all/],
  [['--config', '/nonexistent.yaml'], /nonexistent.yaml: cannot be read \(ENOENT\)/],
])('%j exits 2 with the cause', async (args, message) => {
  expect(await runWithoutConfig(...args)).toMatchObject({
    status: 2,
    stdout: '',
    stderr: expect.stringMatching(message),
  });
});
