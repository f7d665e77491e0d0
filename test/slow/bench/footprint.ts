import { readFileSync } from 'node:fs';
import { descriptors, residentMiB } from './measure.js';

export const say = (text) => process.stdout.write(`RESULT ${text}\n`);

export const env = { NODE_OPTIONS: `--expose-gc --import=${new URL('probe.js', import.meta.url)}` };

/** `live` is the main thread's heap and buffers after a garbage collection. It includes compiled code. */
export async function footprint(bridge) {
  bridge.stdout = bridge.stderr = '';
  bridge.child.kill('SIGWINCH');
  const [, live] = await bridge.prints(/live (\d+)\n/);
  const { pid } = bridge.child;
  return { live: +(live / 2 ** 20).toFixed(1), resident: Math.round(residentMiB(pid)), descriptors: descriptors(pid) };
}

/** V8's own entries in a snapshot. They grow by a megabyte or more over the first minutes, as it compiles. */
const engineTypes = ['code', 'hidden', 'object shape'];

function bytesByConstructor(file) {
  const { snapshot, nodes, strings } = JSON.parse(readFileSync(file, 'utf8'));
  const fields = snapshot.meta.node_fields;
  const [typeAt, nameAt, sizeAt] = ['type', 'name', 'self_size'].map((field) => fields.indexOf(field));
  const bytes = new Map();
  for (let at = 0; at < nodes.length; at += fields.length) {
    const type = snapshot.meta.node_types[typeAt][nodes[at + typeAt]];
    if (engineTypes.includes(type)) continue;
    const name = type === 'object' || type === 'native' ? strings[nodes[at + nameAt]] : `(${type})`;
    bytes.set(name, (bytes.get(name) ?? 0) + nodes[at + sizeAt]);
  }
  return bytes;
}

/**
 * The bytes of data that each thread holds, by thread id and then by constructor. This takes heap snapshots, after
 * which the resident memory stays about 100 MiB higher.
 */
export async function heldData(bridge) {
  bridge.stdout = bridge.stderr = '';
  bridge.child.kill('SIGURG');
  const [, files] = await bridge.prints(/snapshots (.*)\n/);
  return new Map(Object.entries(JSON.parse(files)).map(([thread, file]) => [thread, bytesByConstructor(file)]));
}
