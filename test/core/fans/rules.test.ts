// The table on the safety page, row by row. The other files here try the same rules on simulated chips.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decide } from '../../../src/core/fans/rules.js';

const calm = {
  temperatures: 'normal',
  device: 'awake',
  goal: 'speed',
  byCurve: false,
  atGoal: true,
  drift: 'none',
  mayRetake: false,
  foundSafe: true,
  firmwareCoolsBest: false,
};
const hot = { temperatures: 'hot' };

test.each([
  ['a fan that is as it was set stays so', 'fixed', {}, []],
  ['a new speed is written', 'fixed', { atGoal: false }, ['set']],
  ['a curve takes a free fan', 'free', { byCurve: true, atGoal: false }, ['set']],
  ['heat takes a fixed fan to full speed, and nowhere else if that fails', 'fixed', hot, ['fullSpeed']],
  ['so does a silent guard', 'fixed', { temperatures: 'silent' }, ['fullSpeed']],
  ['in heat, a fan at an unknown speed may fall back on firmware', 'unknown', hot, ['fullSpeed', 'release']],
  ['and is taken from there to full speed when that works again', 'automatic', hot, ['fullSpeed']],
  ['firmware that cools better gets the fan', 'fixed', { ...hot, firmwareCoolsBest: true }, ['release', 'fullSpeed']],
  ['and keeps it', 'automatic', { ...hot, firmwareCoolsBest: true }, []],
  ['heat leaves a fan that was commanded to auto alone', 'automatic', { ...hot, goal: 'automatic' }, []],
  ['and one that the bridge does not hold', 'free', { ...hot, goal: 'none' }, []],
  ['and one whose settings are not written yet', 'free', { ...hot, goal: 'pending' }, []],
  ['but takes one that has a curve', 'free', { ...hot, goal: 'pending', byCurve: true }, ['fullSpeed']],
  [
    'in heat, a fan that something slows is set again, however often',
    'full',
    { ...hot, drift: 'changed' },
    ['fullSpeed'],
  ],
  ['after heat, a fan returns to its speed', 'full', { atGoal: false }, ['set']],
  ['a changed fan is set again', 'fixed', { drift: 'automatic', mayRetake: true }, ['set']],
  ['but not twice in ten minutes', 'fixed', { drift: 'changed' }, ['yield']],
  ['a fan that was given up is released', 'unknown', { goal: 'safe' }, ['release']],
  ['and is left to whatever changes it then', 'automatic', { goal: 'safe', drift: 'changed' }, ['forget']],
  ['a curve whose write fails prefers full speed', 'unknown', { byCurve: true }, ['set', 'fullSpeed', 'release']],
  ['a fan that nothing asks for is given back', 'fixed', { goal: 'none' }, ['restore']],
  ['or released, if that fails', 'unknown', { goal: 'none' }, ['restore', 'release']],
  ['but not in heat', 'full', { ...hot, goal: 'none' }, []],
  ['a record from before is checked first', 'recorded', {}, ['verify']],
  ['its fan waits for the first temperatures', 'unconfirmed', { temperatures: 'unread', goal: 'none' }, []],
  ['and for its curve', 'unconfirmed', { goal: 'pending', byCurve: true }, []],
  ['exit gives a fan back', 'fixed', { device: 'stopping' }, ['restore']],
  ['exit in heat leaves it at full speed', 'full', { ...hot, device: 'stopping' }, []],
  [
    'exit with a silent guard gives it to firmware',
    'full',
    { temperatures: 'silent', device: 'stopping' },
    ['restore'],
  ],
  ['but not to a fixed speed', 'full', { temperatures: 'silent', device: 'stopping', foundSafe: false }, []],
  ['a commanded fan whose chip goes offline is given back', 'fixed', { device: 'offline' }, ['restore']],
  ['one with a curve goes to full speed', 'fixed', { device: 'offline', byCurve: true }, ['fullSpeed']],
  ['a sleeping card is not woken', 'fixed', { ...hot, device: 'asleep' }, []],
])('%s', (_, state, conditions, actions) => {
  expect(decide(state, { ...calm, ...conditions })).toEqual(actions);
});

test('in heat, nothing but full speed is ever chosen for a fan that has a speed', () => {
  const conditions = fc.record({
    device: fc.constantFrom('awake', 'offline', 'stopping'),
    goal: fc.constantFrom('none', 'pending', 'safe', 'speed'),
    drift: fc.constantFrom('none', 'changed'),
    ...Object.fromEntries(['byCurve', 'atGoal', 'mayRetake', 'foundSafe'].map((key) => [key, fc.boolean()])),
  });
  const slowing = (state, now) => decide(state, { ...calm, ...hot, ...now }).filter((action) => action !== 'fullSpeed');
  const states = fc.constantFrom('fixed', 'unconfirmed', 'full');
  fc.assert(
    fc.property(states, conditions, (state, now) => slowing(state, now).length === 0),
    { seed: 1, numRuns: 2000 },
  );
});
