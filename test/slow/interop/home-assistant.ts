import { EventEmitter, once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { launch, testCache } from '../../support/program.js';

export const versions = JSON.parse(readFileSync(new URL('versions.json', import.meta.url), 'utf8'));
const script = readFileSync(new URL('home_assistant.py', import.meta.url), 'utf8');

/** Home Assistant from the cache that prepare.sh fills. It keeps its registries from one `start` to the next. */
export class HomeAssistant extends EventEmitter {
  warnings = [];
  notifications = [];
  #changes = 0;
  #requests = 0;

  constructor(version, folder, port, cleanUp) {
    super();
    const root = join(testCache, `home-assistant-${version}`);
    const asRoot = process.getuid() === 0 ? [] : ['sudo'];
    const python =
      version === versions.newest ? [...asRoot, '/usr/sbin/chroot', root, '/venv/bin/python'] : [`${root}/bin/python`];
    this.launch = () => launch(python[0], [...python.slice(1), '-c', script, folder, port], { cleanUp });
  }

  async start() {
    this.process = this.launch();
    createInterface({ input: this.process.child.stdout }).on('line', (line) => {
      const { id, warning, notification, ...answer } = JSON.parse(line);
      if (warning) this.warnings.push(warning);
      if (notification) this.notifications.push(notification);
      if (id) return void this.emit(`answer ${id}`, answer);
      this.#changes++;
      this.emit('change');
    });
    await this.process.prints(/"ready": true/);
  }

  stop() {
    this.process.child.stdin.end();
    return this.process.exited;
  }

  async ask(action, ...args) {
    const id = ++this.#requests;
    this.process.child.stdin.write(`${JSON.stringify({ id, action, arguments: args })}\n`);
    const [{ result, error }] = await once(this, `answer ${id}`);
    if (error) throw new Error(`${action} failed in Home Assistant: ${error}`);
    return result;
  }

  /** Runs `check` on the entities after each change, until its assertions hold. */
  async eventually(check) {
    const signal = AbortSignal.timeout(60_000);
    for (;;) {
      const seen = this.#changes;
      const entities = await this.ask('entities');
      try {
        return check(entities);
      } catch (failure) {
        if (seen === this.#changes) await once(this, 'change', { signal }).catch(() => {});
        if (!signal.aborted) continue;
        failure.message += `\n${this.warnings.map((warning) => warning.slice(0, 300)).join('\n')}`;
        throw failure;
      }
    }
  }
}
