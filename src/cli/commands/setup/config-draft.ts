import * as fs from 'node:fs';
import { basename, dirname, extname, join } from 'node:path';
import { decodeTextFile } from '../../../config/decode.js';
import { variableFor } from '../../../config/environment.js';
import { loadConfig, parseConfig } from '../../../config/load.js';
import type { Config } from '../../../config/schema.js';
import { applyEdits, valuesOf, type Edit } from './edit-yaml.js';

/** Who may read a file. */
export interface FilePermissions {
  mode: number;
  uid: number;
  gid: number;
}

/** The environment without the broker's variables, because the service will see only the config file. */
const environment = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^HWMON2MQTT_MQTT_(URL|USERNAME|PASSWORD)/.test(name)),
);

export const shippedFile = (name: string): URL => new URL(`../../../../config/${name}`, import.meta.url);

const fileHasText = (path: string, text: string): boolean => decodeTextFile(fs.readFileSync(path)) === text;

/** Replaces a file atomically. The temporary file is private until it has its final owner and mode. */
function replaceFile(path: string, content: string | Buffer, { mode, uid, gid }: FilePermissions): void {
  const target = fs.existsSync(path) ? fs.realpathSync(path) : path;
  const temporary = `${target}.new`;
  fs.rmSync(temporary, { force: true });
  fs.writeFileSync(temporary, content, { mode: 0o600, flag: 'wx', flush: true });
  if (process.getuid?.() === 0) fs.chownSync(temporary, uid, gid);
  fs.chmodSync(temporary, mode);
  fs.renameSync(temporary, target);
}

/** A config file as it would be after some changes. Nothing is written until `save`. */
export class ConfigDraft {
  private constructor(
    readonly file: string,
    private readonly text: string,
    /** A new password for the broker, which goes into a file of its own. */
    private readonly password?: string,
  ) {}

  /** Throws `ConfigError` if the file has errors, which the user must fix first. */
  static open(file: string): ConfigDraft {
    if (!fs.existsSync(file)) {
      return new ConfigDraft(
        file,
        file.endsWith('.json') ? '{}' : fs.readFileSync(shippedFile('hwmon2mqtt.yaml'), 'utf8'),
      );
    }
    loadConfig(file, environment);
    return new ConfigDraft(file, decodeTextFile(fs.readFileSync(file)));
  }

  get config(): Config {
    const password = this.password && { [variableFor('mqtt.password')]: this.password };
    return parseConfig(this.text, this.file, { ...environment, ...password });
  }

  get #passwordFile(): string {
    return `${basename(this.file, extname(this.file))}.password`;
  }

  has(key: string): boolean {
    return valuesOf(this.text).has(key);
  }

  with(...edits: Edit[]): ConfigDraft {
    return new ConfigDraft(this.file, applyEdits(this.text, edits), this.password);
  }

  withPassword(password: string | undefined): ConfigDraft {
    const file = { key: 'mqtt.password_file', value: password && this.#passwordFile };
    return new ConfigDraft(this.file, applyEdits(this.text, [{ key: 'mqtt.password' }, file]), password);
  }

  /** Writes what has changed, and keeps each replaced file as `.bak`. Returns the files written. */
  save(permissions: FilePermissions): string[] {
    const written: string[] = [];
    const write = (path: string, text: string, filePermissions: FilePermissions): void => {
      if (fs.existsSync(path) && !fileHasText(path, text)) {
        replaceFile(`${path}.bak`, fs.readFileSync(path), permissions);
        written.push(`${path}.bak`);
      }
      replaceFile(path, text, filePermissions);
      written.push(path);
    };
    fs.mkdirSync(dirname(this.file), { recursive: true });
    if (this.password) write(join(dirname(this.file), this.#passwordFile), `${this.password}\n`, permissions);

    const before = fs.statSync(this.file, { throwIfNoEntry: false });
    if (before && fileHasText(this.file, this.text)) return written;
    // Whoever could read the config still can, unless it holds a password.
    const hasPassword = this.has('broker.password') || this.has('mqtt.password');
    write(this.file, this.text, before && !hasPassword ? { ...before, mode: before.mode & 0o777 } : permissions);
    return written;
  }
}
