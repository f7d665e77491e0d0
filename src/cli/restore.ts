import { print } from './print.js';
import { lockStateFolder } from './run.js';
import { assembleFleet, type World } from './world.js';

/** Gives back the fans that a bridge held when it was killed. With none on record, it opens no device. */
export async function restore(world: World): Promise<number> {
  await lockStateFolder(world);
  const { fleet, fanSafety } = assembleFleet(world, 'restore');
  await fanSafety.load();
  const held = fanSafety.unrestored;
  if (held.length > 0) {
    await fleet.start();
    await fleet.settled();
    fanSafety.endSurvey();
    await fleet.stop();
    await fanSafety.close();
  }
  const left = fanSafety.unrestored;
  for (const fan of held) print(`${left.includes(fan) ? 'could not restore' : 'restored'} ${fan}`);
  if (left.length > 0 && fanSafety.overheated)
    print(`${fanSafety.overheated} is critical, so fans are left at a safe speed`);
  if (held.length === 0) print('no fan is held');
  return left.length > 0 ? 1 : 0;
}
