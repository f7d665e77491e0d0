import * as fs from 'node:fs';
import { basename, dirname, extname, join } from 'node:path';
import { decodeText } from '../../../config/decode.js';
import { variableFor } from '../../../config/environment.js';
import { loadConfig, parseConfig } from '../../../config/load.js';
import type { Config } from '../../../config/schema.js';
import { applyEdits, hasKey, type Edit } from './edit.js';

/** Who may read a file. */
export interface Privacy {
  mode: number;
  uid: number;
  gid: number;
}

/** The environment, less the broker: the service will know only what the file says. */
const environment = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^HWMON2MQTT_MQTT_(URL|USERNAME|PASSWORD)/.test(name)),
);

export const shippedFile = (name: string): URL => new URL(`../../../../config/${name}`, import.meta.url);

const holds = (path: string, text: string): boolean => decodeText(fs.readFileSync(path)) === text;

/** A power cut leaves the old text or the new, and nobody else can read it on the way. */
function replaceFile(path: string, content: string | Buffer, { mode, uid, gid }: Privacy): void {
  const target = fs.existsSync(path) ? fs.realpathSync(path) : path;
  const next = `${target}.new`;
  fs.rmSync(next, { force: true });
  fs.writeFileSync(next, content, { mode: 0o600, flag: 'wx', flush: true });
  if (process.getuid?.() === 0) fs.chownSync(next, uid, gid);
  fs.chmodSync(next, mode);
  fs.renameSync(next, target);
}

/** A config file as it would be after some changes. Nothing is written until `save`. */
export class Draft {
  private constructor(
    readonly file: string,
    private readonly text: string,
    /** A new password for the broker, which goes into a file of its own. */
    private readonly password?: string,
  ) {}

  /** Throws `ConfigError` for a file with faults, which is the user's to mend. */
  static open(file: string): Draft {
    if (!fs.existsSync(file)) {
      return new Draft(file, file.endsWith('.json') ? '{}' : fs.readFileSync(shippedFile('hwmon2mqtt.yaml'), 'utf8'));
    }
    loadConfig(file, environment);
    return new Draft(file, decodeText(fs.readFileSync(file)));
  }

  get config(): Config {
    const password = this.password && { [variableFor('mqtt.password')]: this.password };
    return parseConfig(this.text, this.file, { ...environment, ...password });
  }

  get #passwordFile(): string {
    return `${basename(this.file, extname(this.file))}.password`;
  }

  has(key: string): boolean {
    return hasKey(this.text, key);
  }

  with(...edits: Edit[]): Draft {
    return new Draft(this.file, applyEdits(this.text, edits), this.password);
  }

  withPassword(password: string | undefined): Draft {
    const file = { key: 'mqtt.password_file', value: password && this.#passwordFile };
    return new Draft(this.file, applyEdits(this.text, [{ key: 'mqtt.password' }, file]), password);
  }

  /** Writes what has changed, and keeps each earlier file beside it. Returns the files written. */
  save(privacy: Privacy): string[] {
    const written: string[] = [];
    const write = (path: string, text: string, readers: Privacy): void => {
      if (fs.existsSync(path) && !holds(path, text)) {
        replaceFile(`${path}.bak`, fs.readFileSync(path), privacy);
        written.push(`${path}.bak`);
      }
      replaceFile(path, text, readers);
      written.push(path);
    };
    fs.mkdirSync(dirname(this.file), { recursive: true });
    if (this.password) write(join(dirname(this.file), this.#passwordFile), `${this.password}\n`, privacy);

    const before = fs.statSync(this.file, { throwIfNoEntry: false });
    if (before && holds(this.file, this.text)) return written;
    // Whoever could read the config still can, unless it holds a password.
    const mayStayOpen = before && !this.has('broker.password') && !this.has('mqtt.password');
    write(
      this.file,
      this.text,
      mayStayOpen ? { mode: before.mode & 0o777, uid: before.uid, gid: before.gid } : privacy,
    );
    return written;
  }
}
