import { descriptors, residentMiB } from './measure.js';

export const say = (text) => process.stdout.write(`RESULT ${text}\n`);

/** On SIGWINCH the program collects its garbage, and prints what is left. */
const probe =
  'process.on("SIGWINCH",()=>{gc();gc();const m=process.memoryUsage();console.log("live",m.heapUsed+m.arrayBuffers)})';
export const env = { NODE_OPTIONS: `--expose-gc --import=data:text/javascript,${encodeURIComponent(probe)}` };

export async function footprint(bridge) {
  bridge.stdout = bridge.stderr = '';
  bridge.child.kill('SIGWINCH');
  const [, live] = await bridge.prints(/live (\d+)\n/);
  const { pid } = bridge.child;
  return { live: +(live / 2 ** 20).toFixed(1), resident: Math.round(residentMiB(pid)), descriptors: descriptors(pid) };
}
