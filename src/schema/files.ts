import { readFileSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { resolve } from 'node:path';
import { codeOf } from '../util/errors.js';
import { checked, environmentLine, type Field } from './field.js';
import { text } from './scalars.js';

export function path(doc: string): Field<string> {
  const field = text(doc);
  return {
    ...field,
    expected: 'a path',
    read(node, place) {
      const value = field.read(node, place)?.replace(/^~(?=\/|$)/, homedir());
      return value && resolve(node.line === environmentLine ? '.' : place.folder, value);
    },
  };
}

export function readableFile(doc: string): Field<string> {
  return checked(path(doc), (file) => {
    try {
      if (!statSync(file).isFile()) return `${file} is not a file`;
      return readFileSync(file).length === 0 ? `${file} is empty` : undefined;
    } catch (error) {
      return `cannot read ${file} (${codeOf(error)}); check the path and its permissions`;
    }
  });
}
