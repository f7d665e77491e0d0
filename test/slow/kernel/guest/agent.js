// Runs in the guest: starts shell commands for the host, which talks in JSON lines over a virtio port.
import { spawn } from 'node:child_process';
import { createReadStream, openSync, readdirSync, writeSync } from 'node:fs';
import { createInterface } from 'node:readline';

const port = openSync(`/dev/${readdirSync('/dev').find((name) => name.startsWith('vport'))}`, 'r+');
const children = new Map();

function tell(message) {
  const bytes = Buffer.from(`${JSON.stringify(message)}\n`);
  for (let sent = 0; sent < bytes.length;) sent += writeSync(port, bytes, sent);
}

function start(id, command) {
  const child = spawn('bash', ['-e', '-c', command], { env: { PATH: process.env.PATH, HOME: '/run' } });
  children.set(id, child);
  for (const stream of ['stdout', 'stderr'])
    child[stream].setEncoding('utf8').on('data', (text) => tell({ id, stream, text }));
  child.on('close', (status, signal) => tell({ id, status: status ?? signal }));
}

createInterface({ input: createReadStream('', { fd: port }) }).on('line', (line) => {
  const { id, command, signal, input } = JSON.parse(line);
  if (command) start(id, command);
  else if (signal) children.get(id).kill(signal);
  else children.get(id).stdin.write(input);
});
tell({ ready: true });
