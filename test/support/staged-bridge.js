// The built bridge on every simulated device, with a line to the test that started it. Use it through staged.ts.
import { loadConfig } from '../../dist/config/load.js';
import { prepareDemo } from '../../dist/cli/demo.js';
import { run } from '../../dist/cli/run.js';
import { SimulatedI2c } from '../../dist/simulators/i2c.js';
import { systemDisk } from '../../dist/state/disk.js';
import { createLog } from '../../dist/util/log.js';

// The server supply, for tests that look at its registers.
const { attach } = SimulatedI2c.prototype;
SimulatedI2c.prototype.attach = function (bus, address, chip) {
  if (address === 0x58) globalThis.shelf = chip;
  return attach.call(this, bus, address, chip);
};

const user = loadConfig(process.argv.at(-1), {});
const { config: demo, hardware, cleanUp } = await prepareDemo(user);
cleanUp();
// Unlike the demo it keeps its host, its state and its topics, as a real bridge does.
const config = { ...user, devices: demo.devices };

process.on('message', async ({ id, code }) => process.send({ id, result: await eval(code)(hardware) }));
process.exit(
  await run({ config, hardware, disk: systemDisk(config.state_dir), log: createLog(config.log.level), demo: false }),
);
