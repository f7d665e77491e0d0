import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { repository } from '../support/program.js';

const source = join(repository, 'src');
const withoutExtension = (file) => file.replace(/\.c?[jt]s$/, '');

/** The files in src that `file` imports, including for types and on demand. */
function importsOf(file) {
  const { importedFiles } = ts.preProcessFile(readFileSync(join(source, file), 'utf8'));
  const relative = importedFiles.filter(({ fileName }) => fileName.startsWith('.'));
  return relative.map(({ fileName }) => withoutExtension(join(dirname(file), fileName)));
}

test('no two files in src import each other, not even for a type', () => {
  const files = readdirSync(source, { recursive: true }).filter((file) => /\.c?[jt]s$/.test(file));
  const imports = new Map(files.map((file) => [withoutExtension(file), importsOf(file)]));
  expect(imports.get('cli/main')).toContain('cli/program');
  expect(imports.get('cli/app-context')).toContain('config/schema');

  const pairs = [...imports].flatMap(([file, imported]) =>
    imported
      .filter((other) => file < other && imports.get(other)?.includes(file))
      .map((other) => `${file} and ${other}`),
  );
  expect(pairs).toEqual([]);
});
