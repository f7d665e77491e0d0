import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc');

/** This process's memory after a garbage collection. Buffers are freed only by the second one. */
export function liveMemory() {
  collectGarbage();
  collectGarbage();
  return process.memoryUsage();
}
