#!/usr/bin/env node
import { disableOptimiser } from './process/v8-tuning.js';

// The program is loaded only after this check, since an old Node may not even parse it.
const { node } = process.versions;
if (parseInt(node) >= 20) {
  disableOptimiser();
  void import('./program.js').then(({ runProgram }) => runProgram());
} else {
  process.stderr.write(`hwmon2mqtt needs Node 20 or later, and this is Node ${node}; install a newer one.\n`);
  process.exitCode = 2;
}
