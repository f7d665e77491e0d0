import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import Ajv from 'ajv';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { parseConfig } from '../../src/config/load.js';
import { repository } from '../support/program.js';

const read = (file) => readFileSync(join(repository, file), 'utf8');
const filesIn = (folder) =>
  readdirSync(join(repository, folder), { recursive: true })
    .map((file) => join(folder, file))
    .filter((file) => statSync(join(repository, file)).isFile());
const found = (text, pattern) => Array.from(text.matchAll(pattern), ([, first]) => first);

// The README is also the add-on's page.
const pages = ['README.md', ...filesIn('docs').filter((file) => file.endsWith('.md'))];
const prose = (page) => read(page).replace(/^ *```.*?^ *```/gms, '');
const inEveryPage = (pick) => pages.flatMap((page) => pick(page).map((item) => [page, item]));

describe('config examples', () => {
  const fitsSchema = new Ajv({ strict: false }).compile(JSON.parse(read('config/hwmon2mqtt.schema.json')));

  function faultsOf(text) {
    try {
      parseConfig(text, 'example', {});
    } catch (error) {
      return error.message;
    }
    return fitsSchema(parse(text)) ? undefined : JSON.stringify(fitsSchema.errors);
  }

  const starter = read('config/hwmon2mqtt.yaml');
  const whole = [
    ['config/hwmon2mqtt.yaml', starter],
    ...inEveryPage((page) => found(read(page), /^ *```ya?ml\n(.*?)^ *```/gms)),
  ];

  test.each(whole)('the program and the JSON Schema accept one in %s, also with its commented keys', (_, text) => {
    expect(faultsOf(text)).toBeUndefined();
    expect(faultsOf(text.replace(/^( *)# ( *[\w/]+:( |$))/gm, '$1$2'))).toBeUndefined();
  });

  test.each(inEveryPage((page) => found(prose(page), /`([a-z_.]+: [^`]+)`/g)))(
    'in %s, `%s` fits somewhere',
    (_, text) => {
      const [path, value] = Object.entries(parse(text))[0];
      const keys = path.split('.').reduceRight((inner, key) => ({ [key]: inner }), value);
      const listings = [
        keys,
        { driver: 'pmbus', bus: 1, address: 0x58, ...keys },
        { driver: 'hwmon', chip: 'z53', ...keys },
        { driver: 'hwmon', chip: 'z53', fans: { pwm1: keys } },
      ];
      const places = [keys, { devices: keys }, ...listings.map((listing) => ({ devices: { listing } }))];
      expect(places.map((config) => faultsOf(JSON.stringify(config)))).toContain(undefined);
    },
  );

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

describe('links', () => {
  /** As GitHub makes them from headings. */
  const anchorsOf = (page) =>
    found(prose(page), /^#+ (.*)/gm).map((heading) =>
      heading
        .toLowerCase()
        .replace(/[^\p{L}\p{Nd}_ -]/gu, '')
        .replaceAll(' ', '-'),
    );

  /** `target` is a path from the repository's root, with or without an anchor. */
  function exists(target) {
    const [file, anchor] = target.split('#');
    return existsSync(join(repository, file)) && (anchor === undefined || anchorsOf(file).includes(anchor));
  }

  const linksOf = (page) =>
    found(prose(page), /\]\((?!https?:)([^)]+)\)/g).map((link) =>
      link.startsWith('#') ? page + link : join(dirname(page), link),
    );

  function expectAllToExist(links) {
    expect(links).not.toEqual([]);
    expect(links.filter(([, target]) => !exists(target))).toEqual([]);
  }

  test('each file, picture and heading that a page links to exists', () => expectAllToExist(inEveryPage(linksOf)));

  test('each path that a page names exists', () =>
    expectAllToExist(
      inEveryPage((page) => found(read(page), /[` ]((?:src|test|config|packaging|scripts)\/[\w./-]*\w)/g)),
    ));

  test('each page that the program, its shipped files or the add-on name exists', () => {
    const atRoot = ['config.yaml', 'DOCS.md', 'repository.yaml', 'docker-compose.yml', 'Dockerfile'];
    const files = [...atRoot, ...['src', 'config', 'packaging', 'scripts'].flatMap(filesIn)];
    const mention = /\b((?:docs\/[\w/-]+|README)\.md(?:#[\w-]+)?)/g;
    expectAllToExist(files.flatMap((file) => found(read(file), mention).map((target) => [file, target])));
  });

  test('the README leads to every page, and every picture is shown', () => {
    const linked = (from) => from.flatMap(linksOf).map((link) => link.split('#')[0]);
    const isReached = (file) => linked(file.endsWith('.md') ? ['README.md'] : pages).includes(file);
    expect(filesIn('docs').filter((file) => !isReached(file))).toEqual([]);
  });
});
