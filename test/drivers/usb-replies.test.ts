import { expect, test } from 'vitest';
import { consensus } from '../../src/drivers/usb-replies.js';

test.each([
  [[5], 1, undefined],
  [[5, 5], 1, 5],
  [[90, 5], 1, undefined],
  [[90, 5, 6], 1, 6],
  [[null, null], 1, null],
  [[null, 5, 6], 1, undefined],
  [[90, 90, 5, 5], 2, undefined],
  [[90, 90, 5, 5, 5], 2, 5],
])('the consensus of %j, with up to %i wrong replies, is %s', (answers, maxWrong, expected) => {
  expect(consensus(answers, maxWrong)).toBe(expected);
});
