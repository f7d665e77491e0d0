import { vi } from 'vitest';
import { models } from '../drivers/hwmon/fans/models/index.js';
import { addFanChip } from '../drivers/hwmon/fans/models/model.js';
import { addThermometer, kill } from '../core/fans/support.js';
import { Rig } from '../support/rig.js';
import { Chance } from './chance.js';
import { criticalCelsius, curvePoints, FanReferee } from './fan-referee.js';
import { sysfsWire } from './wires.js';

/** What may be away for over a minute: the thermometer that guards, the one that curves follow, and the broker. */
const outages = [['broker'], ['disk', 'broker'], ['cpu']];

/** Any three seeds in a row meet every model, and six meet each with a curve and without. */
function castFor(seed, { rig, chance }, room, referee) {
  return Object.entries(models).flatMap(([name, model], at) => {
    if ((at + seed) % 3 !== 0) return [];
    const id = name.toLowerCase();
    // A duty that the found mode does not use is 0, and so a trap for whoever enters manual.
    const dutyIsIdle =
      'pwm' in model.found && model.duty({ ...model.found, pwm: 0 }, room) === model.duty(model.found, room);
    const fan = addFanChip(rig.hardware.sysfs, model, room, dutyIsIdle ? { pwm: 0 } : {}, `platform/${id}.0`);
    const hasCurve = fan.chip.files.has('pwm1') && (Math.floor(at / 3) + Math.floor(seed / 3)) % 2 === 0;
    const curve = hasCurve && { fans: { pwm1: { ...model.listing?.fans.pwm1, curves: { 'disk/*/*': curvePoints } } } };
    // Driven as it was at the start. A speed that its mode does not use may differ, and a governor's is stale.
    const isAsGiven = () =>
      !model.attach && fan.duty() === model.duty(model.found, room) && fan.follows() === !!model.follows?.(model.found);
    const chip = id === model.name ? `${model.name}_0` : `${model.name}_${id}_0`;
    const listing = { driver: 'hwmon', chip, allow: ['*'], ...model.listing, ...curve };
    const wire = sysfsWire(
      { chance },
      fan.chip,
      () => referee().wrote(fan),
      () => referee().disturbed(fan, 8000),
    );
    return Object.assign(fan, wire, { id, hasCurve, listing, isAsGiven });
  });
}

/** Runs fans of many drivers through storms of faults, with calms in which every rule must hold. */
export async function simulateFans(seed, faults) {
  const rig = new Rig();
  const chance = new Chance(seed);
  vi.spyOn(Math, 'random').mockImplementation(chance.next);
  const room = { celsius: 40 };
  const fans = castFor(seed, { rig, chance }, room, () => referee);
  const referee = new FanReferee(fans, room);
  addThermometer(rig.hardware.sysfs, room, { name: 'coretemp', temp1_crit: criticalCelsius * 1000 });
  const disk = Object.create(room, { silent: { value: false, writable: true } });
  addThermometer(rig.hardware.sysfs, disk, { name: 'lm75' });
  const thermometers = { cpu: { driver: 'hwmon', chip: 'coretemp' }, disk: { driver: 'hwmon', chip: 'lm75' } };
  const devices = Object.fromEntries(fans.map(({ id, listing }) => [id, listing]));
  await rig.start({ devices: { ...thermometers, ...devices } });
  referee.excusedUntil = performance.now() + 2000;

  const commands = [];
  rig.broker.messages.listeners.add(({ topic, payload }) => {
    const { id, ok, setting } = topic.endsWith('/result') ? JSON.parse(payload) : {};
    const command = commands[id];
    if (ok && setting === command.last) referee.confirmed(command.fan, command);
  });
  const settingsOf = new Map(fans.map((fan) => [fan, rig.info(fan.id).settings]));

  function command(fan, wanted) {
    const { pwm1_enable: modes, pwm1: duty, fan1_target, fan1_min } = settingsOf.get(fan);
    const mode =
      modes && (wanted ?? chance.pick([...modes.choices, ...(fan.hasCurve ? ['curve', 'curve', 'curve'] : [])]));
    const hasDuty = duty && (mode ? mode === 'manual' && !wanted : true);
    const percent = hasDuty ? chance.pick([duty.min, 60, duty.max]) : undefined;
    const target = percent === undefined && (mode ?? 'rpm') === 'rpm' && (fan1_min ?? fan1_target);
    const settings = {
      ...(mode && { pwm1_enable: mode }),
      ...(percent && { pwm1: percent }),
      ...(target && { [fan1_min ? 'fan1_min' : 'fan1_target']: chance.pick([600, 2400]) }),
    };
    referee.commanded(fan, mode);
    const id = commands.push({ fan, mode, percent, sentAt: performance.now(), last: Object.keys(settings).at(-1) }) - 1;
    rig.broker.publish(`hwmon2mqtt/test/${fan.id}/set`, JSON.stringify({ id, ...settings }));
  }

  const warmTo = (celsius) => {
    room.celsius = celsius;
    for (const fan of fans) {
      const before = fan.duty();
      fan.tick();
      if (fan.duty() !== before) referee.wasGoverned(fan);
    }
  };
  const mishaps = {
    unplug(fan) {
      const ms = chance.below(4000);
      referee.disturbed(fan, ms);
      fan.unplug();
      setTimeout(fan.plug, ms);
    },
    resume(fan) {
      // Only a chip on the board, with a mode to lose, is set up anew.
      if (fan.model.stays || fan.model.attach) return;
      referee.wasReset(fan);
      fan.reset();
    },
    'full disk'() {
      for (const fan of fans) referee.disturbed(fan, 3000);
      rig.disk.failure = 'ENOSPC';
      return rig.advance(3000).then(() => (rig.disk.failure = undefined));
    },
    async 'kill -9'() {
      await kill(rig);
      await rig.start(rig.config);
      for (const fan of fans) referee.disturbed(fan);
    },
  };

  async function live(ms, isStormy) {
    for (const end = performance.now() + ms; performance.now() < end && referee.breaches.length === 0;) {
      if (chance.below(8) === 0) warmTo(chance.pick([35, 40, 48, 55, 62, 71, 78, 85, 85, 96]));
      if (chance.below(3) === 0) setTimeout(command, chance.below(300), chance.pick(fans));
      if (chance.below(isStormy ? 5 : 150) === 0) {
        const kind = isStormy ? chance.pick(Object.keys(mishaps)) : 'resume';
        await mishaps[chance.count(kind)](chance.pick(fans));
      }
      referee.look();
      await rig.advance(chance.pick([50, 400, 1000]));
      referee.look();
      rig.broker.messages.all.length = 0;
    }
  }

  /** With no command and no change of temperature, which would hide a rule that does nothing. */
  async function rest(seconds) {
    for (let second = 0; second < seconds; second++) {
      referee.look();
      await rig.advance(1000);
    }
  }

  async function liveThroughResumeAndHeat() {
    const curved = fans.filter(({ hasCurve }) => hasCurve);
    warmTo(78);
    await rest(3);
    for (const fan of curved) command(fan, 'curve');
    await rest(3);
    for (const fan of curved) mishaps.resume(fan);
    await rest(15);
    for (const fan of fans) command(fan);
    await rest(2);
    warmTo(96);
    await rest(5);
  }

  async function liveWithout(away) {
    warmTo(55);
    await rest(3);
    for (const fan of fans) command(fan);
    await rest(3);
    [room.silent, disk.silent] = [away.includes('cpu'), away.includes('disk')];
    if (away.includes('broker')) rig.broker.stop();
    const since = performance.now();
    for (let second = 0; second < 66; second++) {
      await rig.advance(1000);
      referee.lookWithout(away, performance.now() - since);
    }
    room.silent = disk.silent = false;
    if (away.includes('broker')) rig.broker.start();
    await rig.advance(30_000);
  }

  for (const fan of fans) if (settingsOf.get(fan).pwm1_enable?.choices.includes('manual')) command(fan, 'manual');
  await rest(5);
  for (let round = seed; chance.total < faults && referee.breaches.length === 0; round++) {
    chance.faultRate = chance.pick([0.02, 0.1, 0.3]);
    await live(15_000, true);
    chance.faultRate = 0;
    await live(60_000, false);
    await liveThroughResumeAndHeat();
    await liveWithout(outages[round % outages.length]);
  }

  warmTo(70);
  await rig.advance(3000);
  for (const fan of fans) command(fan);
  await rig.advance(15_000);
  await rig.stop();
  for (const fan of fans) {
    const isWellLeft = fan.isAsGiven() || fan.isSafe() || fan.duty() >= (fan.tick() ?? Infinity);
    if (!isWellLeft) referee.breach(fan, 'was neither given back nor left safe');
  }
  vi.restoreAllMocks();
  vi.useRealTimers();
  return { breaches: referee.breaches.slice(0, 5), checked: referee.checked, faults: chance.faults };
}
