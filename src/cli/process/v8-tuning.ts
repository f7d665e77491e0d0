// All that is asked of V8. It is built for busy servers, and the bridge is mostly asleep.
// The collector's threads are left alone: changing their flags in a running process crashes it.
import { setFlagsFromString } from 'node:v8';

/** Under this many readings a second, the optimising compiler costs more time and memory than it saves. */
const worthOptimising = 100;
/** By then the devices are described, and the broker has answered. */
const startIsOverMs = 5000;

/** A collection as under memory pressure, which alone makes V8 give back the room that the start took. */
async function collectGarbage(): Promise<void> {
  // The session is within this process, and opens no port.
  const session = new (await import('node:inspector')).Session();
  session.connect();
  session.post('HeapProfiler.collectGarbage', () => setImmediate(() => session.disconnect()));
}

/** Call before the bridge starts. Call the result when it has found its devices. */
export function tuneEngine(): (readingsPerSecond: number) => void {
  setFlagsFromString('--no-opt');
  return (readingsPerSecond) => {
    // Inlining leaves the compiler's threads some 3 MiB larger, and gains little.
    if (readingsPerSecond >= worthOptimising) setFlagsFromString('--opt --no-turbo-inlining');
    // A Node that was built without the inspector only stays larger.
    setTimeout(() => void collectGarbage().catch(() => {}), startIsOverMs).unref();
  };
}
