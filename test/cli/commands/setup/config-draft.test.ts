import { chownSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ConfigDraft } from '../../../../src/cli/commands/setup/config-draft.js';
import { scratchFolder } from '../../../support/program.js';

test('a config that keeps its mode keeps its owner, so the service can still read it', () => {
  const file = join(scratchFolder(), 'bridge.yaml');
  writeFileSync(file, 'host: a\n', { mode: 0o600 });
  // Only root can give a file away, and only root's setup changes owners.
  if (process.getuid() === 0) chownSync(file, 999, 998);
  const { uid, gid } = statSync(file);
  ConfigDraft.open(file).with({ key: 'host', value: 'b' }).save({ mode: 0o640, uid: 0, gid: 998 });
  expect([statSync(file), statSync(file).mode & 0o777]).toMatchObject([{ uid, gid }, 0o600]);
});
