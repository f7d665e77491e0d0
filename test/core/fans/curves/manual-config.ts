import { readFileSync } from 'node:fs';
import { parse } from 'yaml';

/** The config under a heading of the fans page. */
export function manualConfig(heading) {
  const page = readFileSync(new URL('../../../../docs/fans.md', import.meta.url), 'utf8');
  const section = page.split('\n## ').find((text) => text.startsWith(`${heading}\n`));
  return parse(/```yaml\n([^`]*)/.exec(section)[1]);
}
