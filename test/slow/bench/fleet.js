// Runs many hosts' bridges in one process, each on its own simulated CPU and drive. cluster.test.ts starts it.
import { startBridge } from '../../../dist/cli/assembly/bridge.js';
import { parseConfig } from '../../../dist/config/load.js';
import { addCpu, addDrive } from '../../../dist/simulators/desktop.js';
import { SimulatedHardware } from '../../../dist/simulators/hardware.js';
import { systemDisk } from '../../../dist/state/disk.js';
import { createLog } from '../../../dist/util/log.js';

const cpus = new Map();

async function start({ host, state_dir, ...settings }) {
  const hardware = new SimulatedHardware();
  cpus.set(host, addCpu(hardware.sysfs));
  addDrive(hardware.sysfs, 'S1');
  const config = parseConfig(JSON.stringify({ host, state_dir, ...settings }), 'fleet', {});
  const log = createLog('info').child({ host });
  await startBridge({ config, hardware, disk: systemDisk(state_dir), log, demo: false });
}

process.on('message', ({ config, host, millidegrees }) =>
  config ? start(config) : cpus.get(host).set({ temp1_input: millidegrees }),
);
