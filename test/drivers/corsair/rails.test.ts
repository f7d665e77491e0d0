import { expect, test } from 'vitest';
import { corsairRig, corsairValues, report, wrongValues } from '../../support/usb-supplies.js';

const requestsInPoll = 34;

/** Lets another program send these just before the nth request of a poll, for each n in turn. */
async function interruptEverywhere({ rig, supply, wire, start }, foreignRequests, { seen = true } = {}) {
  await start();
  let countdown;
  let interruptions = 0;
  wire.onRequest = () => {
    if (countdown-- !== 0) return;
    interruptions++;
    for (const request of foreignRequests) {
      if (seen) wire.receive(report(request));
      else supply.answer(report(request));
    }
  };
  for (let place = 0; place < requestsInPoll; place++) {
    countdown = place;
    await rig.advance(1000);
  }
  expect(interruptions).toBe(requestsInPoll);
}

test.each([
  ['selects 12 V', ['02 00 00']],
  ['selects 5 V and reads its current', ['02 00 01', '03 8c']],
  ['reads every rail', ['02 00 01', '03 96', '02 00 02', '03 96', '02 00 00', '03 96']],
  ['shakes hands', ['fe 03']],
])('another program that %s, at any point of a poll, costs no reading', async (_, foreignRequests) => {
  const plugged = corsairRig();
  await interruptEverywhere(plugged, foreignRequests);
  expect(wrongValues(plugged.rig, corsairValues)).toEqual([]);
  expect(plugged.rig.history('psu/+/+')).not.toContain('None');
});

test.each(['02 00 00', '02 00 02'])('the selection %s is noticed even if its echo is lost', async (selection) => {
  const plugged = corsairRig();
  await interruptEverywhere(plugged, [selection], { seen: false });
  expect(wrongValues(plugged.rig, corsairValues)).toEqual([]);
  expect(plugged.rig.history('psu/+/+')).not.toContain('None');
});

test('a program that selects another rail and then ours again, around every read of a current, makes it None', async () => {
  const { rig, supply, wire, start } = corsairRig();
  await start();
  wire.onRequest = ([action, command]) => {
    if (action !== 3 || command !== 0x8c) return;
    const ours = supply.selectedRail;
    wire.receive(report(`02 00 0${(ours + 1) % 3}`));
    queueMicrotask(() => wire.receive(report(`02 00 0${ours}`)));
  };
  await rig.advance(3000);
  expect(wrongValues(rig, corsairValues)).toEqual([]);
  expect(rig.values('psu')).toMatchObject({ 'current/5v': 'None', 'power/output': '136', 'temperature/vrm': '41.25' });
  expect(rig.logged(/5 V rail is None.*stop other programs/)).toHaveLength(1);

  wire.onRequest = () => {};
  await rig.advance(1500);
  expect(rig.values('psu')).toMatchObject(corsairValues);
});

test('a selection that nobody sees, made in every round, shows in the voltage', async () => {
  const { rig, supply, wire, start } = corsairRig();
  wire.onRequest = ([, command]) => command === 0x8c && supply.answer(report('02 00 01'));
  await start();
  expect(wrongValues(rig, corsairValues)).toEqual([]);
  expect(rig.values('psu')).toMatchObject({ 'current/12v': 'None', 'current/5v': '2.5', 'current/3v3': 'None' });
  expect(rig.logged(/3.3 V rail is None whenever its voltage is far from 3.3 V/)).toHaveLength(1);
});

test("a copy of one rail's reply that takes the place of the next rail's is outvoted", async () => {
  const { rig, supply, wire, start } = corsairRig();
  let copy;
  wire.deliver = (reply) => {
    if (reply[1] !== 0x8c) return wire.send(reply);
    wire.send(supply.selectedRail === 0 ? reply : (copy ?? reply));
    copy = supply.selectedRail === 0 ? reply : undefined;
  };
  await start();
  expect(rig.values('psu')).toMatchObject(corsairValues);
});

test.each([260, 400, 700, 1100, 2600])('currents that all come %i ms late land on no other rail', async (delay) => {
  const { rig, wire, start } = corsairRig();
  await start();
  wire.deliver = (reply) => setTimeout(() => wire.send(reply), reply[1] === 0x8c ? delay : 1);
  await rig.advance(20_000);
  expect(wrongValues(rig, corsairValues)).toEqual([]);
  expect(rig.history('psu/current/12v')).toContain('None');
});

test('a load that differs at every read is still published', async () => {
  const { rig, supply, wire, start } = corsairRig();
  wire.onRequest = ([, command]) => command === 0x96 && supply.rails[0].watts++;
  await start();
  expect(rig.value('psu/power/12v')).toBe('116');
});
