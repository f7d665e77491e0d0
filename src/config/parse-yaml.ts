import type * as Yaml from 'yaml';
import { resourceLimits } from '../model/resource-limits.js';
import { listForKeysProblem, type Node, type Place } from '../schema/field.js';
import { require } from '../util/require.js';
import { secretTagProblem } from './password-checks.js';
import { secretKeys } from './schema.js';

class LimitError extends Error {}

const tooDeep = `is nested more than ${resourceLimits.configDepth} deep`;
const tooManyValues = `has more than ${resourceLimits.configValues} values`;
const quoteIt = 'put the value in quotes';

/** These replace the parser's messages, which can quote the file and so a password. */
const syntaxProblems: Partial<Record<Yaml.ErrorCode, string>> = {
  TAB_AS_INDENT: 'is indented with a tab; use spaces',
  BAD_INDENT: 'is not indented like its neighbours, or a bracket above is not closed',
  BLOCK_AS_IMPLICIT_KEY: `is indented wrongly, or has ": " inside a value; fix the indent or ${quoteIt}`,
  MULTILINE_IMPLICIT_KEY: 'is not "key: value"; a colon or the space after it is missing',
  MISSING_CHAR: 'lacks a colon, comma, closing quote or bracket',
  BAD_ALIAS: `has a value that starts with * or &; ${quoteIt}`,
  BAD_SCALAR_START: `has a value that starts with a reserved character; ${quoteIt}`,
  BAD_DQ_ESCAPE: 'has a backslash inside double quotes; use single quotes',
  MULTIPLE_DOCS: 'starts a second document; remove the ---',
};

/** Mistakes that come from pasting. The parser reports them on a later line, or with a misleading message. */
const pasteMistakes: readonly [RegExp, string][] = [
  [/^\s*```/, 'is a Markdown fence; remove it'],
  [/^\s*\/[/*]/, 'is a comment in a form that JSON and YAML lack; start it with #'],
  [/:\u00a0/, 'has a non-breaking space, as from a web page; retype the spaces'],
  [/^[^#]*\ufffd/, 'is not UTF-8; save the file as UTF-8'],
];

function reportSyntax(source: string, errors: readonly { code: Yaml.ErrorCode; line: number }[], place: Place): void {
  const problems = new Map<number, string>();
  // Tabs are allowed within brackets. Elsewhere the parser often reports another error, on the line before.
  const isJson = /^\s*\{/m.test(source);
  source.split('\n').forEach((text, at) => {
    const hasTab = !isJson && /^ *\t\s*[^\s#]/.test(text);
    const problem = hasTab ? syntaxProblems.TAB_AS_INDENT : pasteMistakes.find(([pattern]) => pattern.test(text))?.[1];
    if (problem) problems.set(at + 1, problem);
  });
  // A list of rules or devices often does not even parse, and the parser then blames the lines below it.
  for (const key of ['devices', 'alerts']) {
    const at = source.search(new RegExp(String.raw`^${key}:(?:[ \t]*(?:#.*)?\n){1,99} *-\s`, 'm'));
    if (at >= 0) problems.set(source.slice(0, at).split('\n').length, `starts ${key}, which ${listForKeysProblem}`);
  }
  for (const { code, line } of problems.size > 0 ? [] : errors) {
    if (!problems.has(line))
      problems.set(line, syntaxProblems[code] ?? `is not valid YAML (${code.toLowerCase().replaceAll('_', ' ')})`);
  }
  for (const [line, problem] of problems) place.fail({ line }, `this line ${problem}`);
}

function textProblem(text: string, plain: boolean): string | undefined {
  if (text.includes('\ufffd')) return 'is not UTF-8; save the file as UTF-8';
  return plain && /^[“”‘’„]/.test(text) ? 'has curly quotes; use straight ones' : undefined;
}

/** Finds runaway nesting before the parser spends time and memory on it. */
function checkBrackets(yaml: typeof Yaml, source: string): void {
  let depth = 0;
  let tokens = 0;
  for (const token of new yaml.Lexer().lex(source)) {
    if (token === '[' || token === '{') depth++;
    if (token === ']' || token === '}') depth--;
    if (depth > resourceLimits.configDepth) throw new LimitError(tooDeep);
    if (++tokens > resourceLimits.configValues * 5) throw new LimitError(tooManyValues);
  }
}

function readDocument(source: string, root: Place): Node | undefined {
  const yaml = require('yaml') as typeof Yaml;
  checkBrackets(yaml, source);
  const lineCounter = new yaml.LineCounter();
  const document = yaml.parseDocument(source, {
    schema: 'failsafe',
    uniqueKeys: false,
    prettyErrors: false,
    lineCounter,
  });
  const lineAt = (offset = 0): number => lineCounter.linePos(offset).line;

  const errors = document.errors.map(({ code, pos }) => ({ code, line: lineAt(pos[0]) }));
  if (errors.some(({ code }) => code === 'RESOURCE_EXHAUSTION')) throw new LimitError(tooDeep);
  if (errors.length > 0) return void reportSyntax(source, errors, root);

  const anchors = new Map<string, unknown>();
  let values = 0;

  function convert(parsed: unknown, line: number, place: Place, depth: number): Node {
    const empty: Node = { type: 'empty', line };
    // Aliases are counted each time that they are used, so a small file cannot expand into a huge one.
    if (++values > resourceLimits.configValues) throw new LimitError(tooManyValues);
    if (depth > resourceLimits.configDepth) throw new LimitError(tooDeep);
    if (yaml.isAlias(parsed)) {
      if (anchors.has(parsed.source)) return convert(anchors.get(parsed.source), line, place, depth + 1);
      return place.fail(empty, `starts with *; ${quoteIt}`) ?? empty;
    }
    if (!yaml.isNode(parsed)) return empty;
    if (parsed.anchor) anchors.set(parsed.anchor, parsed);
    if (parsed.tag && !parsed.tag.startsWith('tag:yaml.org')) {
      const problem = /^!secret(\.yaml)?$/.test(parsed.tag) ? secretTagProblem(place.key) : `starts with !; ${quoteIt}`;
      return place.fail(empty, problem) ?? empty;
    }
    if (yaml.isSeq(parsed)) {
      const lineOf = (item: unknown): number => (yaml.isNode(item) ? lineAt(item.range?.[0]) : line);
      return { type: 'list', line, items: parsed.items.map((item) => convert(item, lineOf(item), place, depth + 1)) };
    }
    if (yaml.isMap(parsed)) return { type: 'map', line, entries: convertEntries(parsed, line, place, depth) };

    if (!yaml.isScalar(parsed)) return empty;
    const [text, plain] = [String(parsed.value), parsed.type === 'PLAIN'];
    if (plain && text === '' && parsed.anchor) return { ...empty, emptiedBy: '&' };
    if (plain && text === '' && /^[ \t]*#\S/.test(source.slice(parsed.range?.[0]).slice(0, 80)))
      return { ...empty, emptiedBy: '#' };
    const problem = textProblem(text, plain);
    if (problem) place.fail(empty, problem);
    return problem || (plain && /^(|~|null|Null|NULL)$/.test(text)) ? empty : { type: 'text', line, text };
  }

  function convertEntries(map: Yaml.YAMLMap, mapLine: number, place: Place, depth: number): Map<string, Node> {
    const entries = new Map<string, Node>();
    let merged = new Map<string, Node>();
    let previous: Place | undefined;
    for (const { key, value } of map.items) {
      if (!yaml.isScalar(key)) {
        place.fail({ line: mapLine }, 'has a key that starts with * or a bracket; put it in quotes');
        continue;
      }
      const name = String(key.value);
      // Within braces a comma ends an unquoted value, so the rest of a secret would be shown as an unknown key.
      if (previous?.secret && !place.secret && map.flow && value === null) {
        const problem = `has a comma, or the next key lacks ": "; ${quoteIt}, or fix that key`;
        previous.fail({ line: lineAt(key.range?.[0]) }, problem);
        continue;
      }
      // `password:secret` without its space is one key, so the first word decides.
      const [word = ''] = name.split(/[:=\s]/);
      const here = secretKeys.has(word) ? place.within(word, true) : place.within(name.slice(0, 60));
      previous = here;
      const child = convert(value, lineAt(key.range?.[0]), here, depth + 1);
      const earlier = entries.get(name);
      if (name.includes('\u00a0')) place.fail(child, 'has a non-breaking space, as from a web page; retype the spaces');
      else if (earlier) here.fail(child, `is given twice, first on line ${earlier.line}`);
      else if (name === '<<' && child.type === 'map') merged = child.entries;
      else entries.set(name, child);
    }
    return new Map([...merged, ...entries]);
  }

  return convert(document.contents, 1, root, 0);
}

/** Reads YAML, and so JSON. Undefined, with the faults in `place`, if the text cannot be parsed. */
export function parseConfigText(source: string, place: Place): Node | undefined {
  if (!source) return { type: 'empty', line: 1 };
  if (source.includes('\0')) return place.fail({ line: 1 }, 'the file is not UTF-8 or UTF-16 text; save it as UTF-8');
  try {
    return readDocument(source, place);
  } catch (error) {
    if (error instanceof LimitError) return place.fail({ line: 1 }, `the file ${error.message}`);
    if (error instanceof RangeError) return place.fail({ line: 1 }, `the file ${tooDeep}`);
    throw error;
  }
}
