import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import Ajv from 'ajv';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { generatedFiles } from '../scripts/generated.js';
import { parseConfig } from '../src/config/load.js';
import { kinds } from '../src/model/channel.js';
import { repository } from './support/program.js';

const read = (file) => readFileSync(join(repository, file), 'utf8');
const inDocs = readdirSync(join(repository, 'docs'), { recursive: true }).map((file) => `docs/${file}`);
const pages = ['README.md', ...inDocs.filter((file) => file.endsWith('.md'))];
const fitsSchema = new Ajv({ strict: false }).compile(JSON.parse(read('config/hwmon2mqtt.schema.json')));

test('the schema, the udev rules and the config reference match the source; if not, "npm run generate"', async () => {
  for (const [path, text] of await generatedFiles()) expect(readFileSync(path, 'utf8')).toBe(text);
});

describe('the program and the JSON Schema', () => {
  const starter = read('config/hwmon2mqtt.yaml');
  const examples = [
    ['config/hwmon2mqtt.yaml', starter],
    ['the same with everything turned on', starter.replace(/^( *)# ( *[\w/]+:( |$))/gm, '$1$2')],
    ...pages.flatMap((page) => Array.from(read(page).matchAll(/^```yaml\n(.*?)^```/gms), ([, text]) => [page, text])),
  ];

  test.each(examples)('accept the example in %s', (name, text) => {
    expect(parseConfig(text, name, {}).interval).toBeGreaterThan(0);
    expect(fitsSchema(parse(text)) || fitsSchema.errors).toBe(true);
  });

  test.each([
    'intervall: 5s',
    'log: { level: loud }',
    'devices: { a: { driver: zdpms, bus: 1 } }',
    'alerts: { a: { above: 1 } }',
  ])('both refuse %s', (text) => {
    expect(() => parseConfig(text, 'example', {})).toThrow();
    expect(fitsSchema(parse(text))).toBe(false);
  });
});

test("the ACL lets a host publish every kind, and the manual's links lead somewhere", () => {
  for (const kind of Object.keys(kinds))
    expect(read('config/mosquitto/acl')).toContain(`write hwmon2mqtt/nas/+/${kind}/+\n`);
  const links = pages.flatMap((page) =>
    Array.from(read(page).matchAll(/\]\((?!https?:|#)([^)#]+)/g), ([, target]) => join(dirname(page), target)),
  );
  expect(links.filter((file) => !existsSync(join(repository, file)))).toEqual([]);
});
