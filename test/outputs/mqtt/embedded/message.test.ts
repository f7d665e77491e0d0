import fc from 'fast-check';
import { expect, test } from 'vitest';
import { forwardedProperties } from '../../../../src/outputs/mqtt/embedded/message.js';
import { RetainedStore } from '../../../../src/outputs/mqtt/embedded/retained.js';
import { topicMatches } from '../../../support/messages.js';

const levels = (...words) =>
  fc.array(fc.constantFrom(...words), { minLength: 1, maxLength: 4 }).map((l) => l.join('/'));

function finds(filter, topic) {
  const store = new RetainedStore(() => {});
  store.publish({ topic, payload: '1', qos: 0 });
  return store.topicsMatching(filter).length === 1;
}

test('a filter finds the topics that it matches level by level', () => {
  const filters = fc.tuple(levels('a', 'ab', '', '+'), fc.constantFrom('', '/#')).map((parts) => parts.join(''));
  const agrees = (filter, topic) => finds(filter, topic) === topicMatches(filter, topic);
  fc.assert(fc.property(fc.oneof(filters, fc.constant('#')), levels('a', 'ab', 'b', ''), agrees), { numRuns: 3000 });
});

test('a response topic is passed on only if it has no wildcard', () => {
  const forwarded = ['a/b', 'a/+', '#'].map((responseTopic) => forwardedProperties({ responseTopic }));
  expect(forwarded).toEqual([{ responseTopic: 'a/b' }, {}, {}]);
});

test('a leading wildcard does not match a topic that starts with $', () => {
  expect(['#', '+/a', '$x/+'].map((filter) => finds(filter, '$x/a'))).toEqual([false, false, true]);
});
