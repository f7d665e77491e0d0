import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { replay } from '../../src/cli/commands/check/capture.js';
import { Rig } from '../support/rig.js';

const files = readdirSync(new URL('.', import.meta.url)).filter((name) => name.endsWith('.json'));

test.each(files)('%s replays to its readings', async (name) => {
  const capture = JSON.parse(readFileSync(new URL(name, import.meta.url), 'utf8'));
  const compared = (readings) =>
    Object.fromEntries(Object.entries(readings).filter(([key]) => !capture.unrepeatable.includes(key)));
  const rig = new Rig();
  expect(compared(await rig.finish(replay(capture, rig.app())))).toEqual(compared(capture.readings));
});
