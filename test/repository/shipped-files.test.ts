import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { generatedFiles } from '../../scripts/generated.js';
import { kinds } from '../../src/model/channel.js';
import { repository } from '../support/program.js';

test('the schema, the udev rules and the config reference match the source; if not, "npm run generate"', async () => {
  for (const [path, text] of await generatedFiles()) expect(readFileSync(path, 'utf8')).toBe(text);
});

test('the ACL lets a host publish every kind', () => {
  const acl = readFileSync(join(repository, 'config/mosquitto/acl'), 'utf8');
  for (const kind of Object.keys(kinds)) expect(acl).toContain(`write hwmon2mqtt/nas/+/${kind}/+\n`);
});
