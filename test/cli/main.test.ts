import { expect, test } from 'vitest';
import { builtProgram, launch } from '../support/program.js';

test('Node 18 is refused in one sentence', async () => {
  const older = "data:text/javascript,Object.defineProperty(process.versions,'node',{value:'18.19.0'})";
  expect(await launch(process.execPath, ['--import', older, builtProgram, '--version']).exited).toMatchObject({
    status: 2,
    stdout: '',
    stderr: 'hwmon2mqtt needs Node 20 or later, and this is Node 18.19.0; install a newer one.\n',
  });
});
