// The built bridge on every simulated device, with a line to the test that started it. Use it through staged.ts.
import { loadConfig } from '../../dist/config/load.js';
import { prepareDemo } from '../../dist/cli/assembly/demo.js';
import { run } from '../../dist/cli/commands/run.js';
import { systemDisk } from '../../dist/state/disk.js';
import { createLog } from '../../dist/util/log.js';

const user = loadConfig(process.argv.at(-1), {});
const { config: demo, hardware, cleanUp } = await prepareDemo(user);
cleanUp();
// Unlike the demo it keeps its host, its state and its topics, as a real bridge does.
const config = { ...user, devices: demo.devices };

process.on('message', async ({ id, code }) => process.send({ id, result: await eval(code)(hardware) }));
process.exit(
  await run({ config, hardware, disk: systemDisk(config.state_dir), log: createLog(config.log.level), demo: false }),
);
