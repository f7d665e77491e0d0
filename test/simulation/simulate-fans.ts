import { vi } from 'vitest';
import { models } from '../drivers/hwmon/fans/models/index.js';
import { addFanChip } from '../drivers/hwmon/fans/models/model.js';
import { addSataDisk, addThermometer, delayNextScan, kill, reload, resume } from '../core/fans/support.js';
import { Rig } from '../support/rig.js';
import { SeededRandom } from './random.js';
import { curveConfigs, DiskTemperature, FanReferee, Temperature } from './fan-referee.js';
import { addSysfsFaults } from './transport-faults.js';

/** What may be away for over a minute: the broker, one of the disks that curves follow, and the CPU's thermometer. */
const outages = [['broker'], ['disk', 'broker'], ['cpu'], ['pulled disk']];

/** Any three seeds in a row meet every model, and eighteen meet each without a curve and with each kind of curve. */
function addFans(seed, { rig, random }, cpu, referee) {
  return Object.entries(models).flatMap(([name, model], at) => {
    if ((at + seed) % 3 !== 0) return [];
    const id = name.toLowerCase();
    // A duty that the found mode does not use is 0, and so a trap for whoever enters manual.
    const dutyIsIdle =
      'pwm' in model.found && model.duty({ ...model.found, pwm: 0 }, cpu) === model.duty(model.found, cpu);
    const fan = addFanChip(rig.hardware.sysfs, model, cpu, dutyIsIdle ? { pwm: 0 } : {}, `platform/${id}.0`);
    const variant = Math.floor(at / 3) + Math.floor(seed / 3);
    const curve = fan.chip.files.has('pwm1') && variant % 2 === 0 ? curveConfigs[(variant / 2) % 3] : undefined;
    const pwm1 = curve && { ...model.listing?.fans.pwm1, ...curve.fan, curves: { 'drive*/temperature/*': curve.line } };
    // Driven as it was at the start. A speed that its mode does not use may differ, and a governor's is stale.
    const isAsGiven = () =>
      !model.attach && fan.duty() === model.duty(model.found, cpu) && fan.follows() === !!model.follows?.(model.found);
    const chip = id === model.name ? `${model.name}_0` : `${model.name}_${id}_0`;
    const listing = { driver: 'hwmon', chip, allow: ['*'], ...model.listing, ...(pwm1 && { fans: { pwm1 } }) };
    const connection = addSysfsFaults(
      { random },
      fan.chip,
      () => referee().wrote(fan),
      () => referee().disturbed(fan, 8000),
    );
    return Object.assign(fan, connection, { id, curve, listing, isAsGiven });
  });
}

/** Runs fans of many drivers through storms of faults, with calms in which every rule must hold. */
export async function simulateFans(seed, faults) {
  const rig = new Rig();
  const random = new SeededRandom(seed);
  vi.spyOn(Math, 'random').mockImplementation(random.next);
  const cpu = new Temperature(95);
  const sata = new DiskTemperature(90);
  const disks = [new Temperature(90), new Temperature(90), sata];
  const fans = addFans(seed, { rig, random }, cpu, () => referee);
  const referee = new FanReferee(fans, cpu, disks);
  const devices = Object.fromEntries(fans.map(({ id, listing }) => [id, listing]));
  for (const [id, name, sensor] of [
    ['cpu', 'coretemp', cpu],
    ['drive1', 'lm75', disks[0]],
    ['drive2', 'lm90', disks[1]],
  ]) {
    sensor.chip = addThermometer(rig.hardware.sysfs, sensor, { name, temp1_crit: sensor.limit * 1000 });
    devices[id] = { driver: 'hwmon', chip: name };
  }
  sata.chip = addSataDisk(rig.hardware.sysfs, sata.actual, sata.limit * 1000);
  const sataInput = sata.chip.file('temp1_input');
  const showTemperature = sataInput.onRead;
  sataInput.onRead = () => (showTemperature(), sata.wasRead());
  await rig.start({ devices, discover: ['hwmon', 'disks'] });
  referee.excusedUntil = performance.now() + 2000;

  const commands = [];
  rig.broker.messages.listeners.add(({ topic, payload }) => {
    const { id, ok, setting } = topic.endsWith('/result') ? JSON.parse(payload) : {};
    if (ok && setting === commands[id].last) referee.confirmed(commands[id]);
  });
  const settingsOf = new Map(fans.map((fan) => [fan, rig.info(fan.id).settings]));

  function command(fan, wanted) {
    const { pwm1_enable: modes, pwm1: duty, fan1_target, fan1_min } = settingsOf.get(fan);
    const mode =
      modes && (wanted ?? random.pick([...modes.choices, ...(fan.curve ? ['curve', 'curve', 'curve'] : [])]));
    const hasDuty = duty && (mode ? mode === 'manual' && !wanted : true);
    const percent = hasDuty ? random.pick([duty.min, 60, duty.max]) : undefined;
    const hasTarget = percent === undefined && (mode ?? 'rpm') === 'rpm' && (fan1_min ?? fan1_target);
    const rpm = hasTarget ? random.pick([600, 2400]) : undefined;
    const settings = {
      ...(mode && { pwm1_enable: mode }),
      ...(percent && { pwm1: percent }),
      ...(rpm && { [fan1_min ? 'fan1_min' : 'fan1_target']: rpm }),
    };
    // No two commands of a fan share a time, so that the referee knows which was the last.
    const sentAt = performance.now();
    if (fan.lastSentAt === sentAt) return;
    fan.lastSentAt = sentAt;
    const id = commands.push({ fan, mode, percent, rpm, sentAt, last: Object.keys(settings).at(-1) }) - 1;
    referee.commanded(commands[id]);
    rig.broker.publish(`hwmon2mqtt/test/${fan.id}/set`, JSON.stringify({ id, ...settings }));
  }

  function warm(sensor, celsius) {
    sensor.set(celsius);
    for (const fan of fans) {
      const before = fan.duty();
      fan.tick();
      if (fan.duty() !== before) referee.wasGoverned(fan);
    }
  }
  const warmAll = (celsius) => [cpu, ...disks].forEach((sensor) => warm(sensor, celsius));

  /** Only a chip on the board, with a mode to lose, is set up again by firmware. */
  const resettable = fans.filter(({ model }) => !model.stays && !model.attach);
  let diskIsStaleUntil = 0;
  const mishaps = {
    unplug(fan) {
      const ms = random.below(4000);
      referee.disturbed(fan, ms);
      fan.unplug();
      setTimeout(fan.plug, ms);
    },
    resume() {
      resume();
      for (const fan of resettable) {
        referee.resumed(fan);
        fan.reset();
      }
    },
    rival(fan) {
      if (!resettable.includes(fan)) return;
      referee.changedByRival(fan);
      fan.reset();
    },
    /** It excuses nothing, except that a fan which is still being recovered cannot be taken meanwhile. */
    async 'full disk'() {
      const mayBeFree = ({ excusedUntil, wishes }) =>
        performance.now() < excusedUntil || wishes.some(({ want }) => want === 'paused');
      for (const fan of fans.filter(mayBeFree)) referee.excuse(fan, 4000 + 18_000);
      rig.disk.failure = 'ENOSPC';
      warm(random.pick(disks), random.pick([78, 91]));
      await rest(4);
      rig.disk.failure = undefined;
      // A save that has failed is tried again after a minute.
      diskIsStaleUntil = performance.now() + 60_000;
    },
    /** Some critical limits cannot be read during it, and its scan may take longer than the bridge waits. */
    async reload() {
      const unreadable = [cpu, ...disks].filter(() => random.below(3) === 0 && random.count('failed read of a limit'));
      for (const { chip } of unreadable) chip.fail('temp1_crit', random.pick(['EIO', 'EAGAIN']));
      const isSlow = random.below(3) === 0 && random.count('slow scan');
      if (isSlow) delayNextScan(sata.chip, 3 + random.below(2));
      // The disk answers last, so that a fan which does not wait for it is seen to slow.
      sataInput.delayMs = 200;
      referee.reload = { from: performance.now(), until: Infinity };
      await reload(rig);
      await rig.advance(50);
      referee.reload.until = performance.now();
      sataInput.delayMs = 0;
      for (const { chip } of unreadable) chip.fail('temp1_crit', undefined);
    },
    async 'kill -9'() {
      referee.excusedUntil = Infinity;
      const killedAt = performance.now();
      await kill(rig);
      // The next bridge cannot tell a speed that was never saved from someone else's, so it may leave a fan at that one.
      if (killedAt < diskIsStaleUntil) for (const fan of fans) (fan.unsavedDuties ??= []).push(fan.duty());
      await rig.start(rig.config);
      referee.excusedUntil = performance.now() + 2500;
      for (const fan of fans) {
        referee.mayLoseCommand(fan);
        fan.mayHaveLostRecord ||= killedAt < diskIsStaleUntil;
        if (fan.curve) fan.wishes = fan.wishes.filter(({ want }) => want === 'curve');
      }
    },
  };

  async function live(ms, isStormy) {
    for (const end = performance.now() + ms; performance.now() < end && referee.breaches.length === 0;) {
      if (random.below(5) === 0)
        warm(random.pick([cpu, ...disks]), random.pick([35, 40, 40, 48, 55, 62, 71, 78, 85, 85, 96]));
      if (random.below(12) === 0)
        for (const each of [cpu, ...disks]) if ((each.actual ?? each).celsius > 85) warm(each, 40);
      if (random.below(20) === 0) sata.setBusy(!sata.actual.isBusy);
      if (random.below(3) === 0) setTimeout(command, random.below(300), random.pick(fans));
      if (random.below(isStormy ? 5 : 40) === 0) {
        const kinds = Object.keys(mishaps).filter((kind) => isStormy || kind !== 'unplug');
        await mishaps[random.count(random.pick(kinds))](random.pick(fans));
      }
      referee.look();
      await rig.advance(random.pick([50, 400, 1000]));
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
    referee.look();
  }

  async function liveThroughResumeAndHeat() {
    warmAll(78);
    await rest(3);
    for (const fan of fans) command(fan, fan.curve && 'curve');
    await rest(3);
    mishaps.resume();
    warm(cpu, 35);
    await rest(13);
    await mishaps.reload();
    for (const fan of fans) if (random.below(2)) command(fan);
    await rest(2);
    warm(random.pick([cpu, ...disks]), 96);
    await mishaps[random.pick(['full disk', 'reload'])]();
    await rest(3);
  }

  /** Only the discovered disk is hot. A reload has it read at once, which spares the wait for its next poll. */
  async function liveThroughReloadsWithHotDisk() {
    warmAll(40);
    warm(sata, 96);
    sata.setBusy(true);
    for (let count = 0; count < 4; count++) {
      await mishaps.reload();
      await rest(3);
    }
    warm(sata, 40);
    await mishaps.reload();
  }

  async function liveWithout(away) {
    warmAll(55);
    warm(cpu, 35);
    await rest(8);
    for (const fan of fans) command(fan);
    await rest(3);
    const since = performance.now();
    const lost = away.includes('cpu') ? cpu : away[0] === 'broker' ? {} : disks[0];
    Object.assign(lost, { silent: true, lostAt: since });
    if (away.includes('pulled disk')) lost.chip.unplug();
    if (away.includes('broker')) rig.broker.stop();
    for (let second = 0; second < 66; second++) {
      if (second === 20 && !away.includes('broker')) await mishaps.reload();
      if (second === 55 && away.includes('broker')) for (const fan of fans) referee.mayLoseCommand(fan, 45_000);
      await rest(1);
    }
    if (away.includes('broker')) referee.lookWithoutBroker();
    await rest(1);
    Object.assign(lost, { silent: false, lostAt: Infinity });
    if (away.includes('pulled disk')) lost.chip.plug();
    if (away.includes('broker')) rig.broker.start();
    await rest(away.includes('broker') ? 33 : 5);
  }

  for (const fan of fans) if (settingsOf.get(fan).pwm1_enable?.choices.includes('manual')) command(fan, 'manual');
  await rest(5);
  for (let round = seed; random.total < faults && referee.breaches.length === 0; round++) {
    random.faultRate = random.pick([0.02, 0.1, 0.3]);
    await live(15_000, true);
    random.faultRate = 0;
    await live(60_000, false);
    await liveThroughResumeAndHeat();
    await liveThroughReloadsWithHotDisk();
    await liveWithout(outages[round % outages.length]);
  }

  warmAll(70);
  await rig.advance(3000);
  for (const fan of fans) command(fan);
  await rig.advance(15_000);
  await rig.stop();
  for (const fan of fans) {
    const isWellLeft = fan.isAsGiven() || fan.isSafe() || fan.duty() >= (fan.tick() ?? Infinity);
    if (!isWellLeft && !fan.unsavedDuties?.includes(fan.duty()))
      referee.breach(fan, 'was neither given back nor left safe');
  }
  vi.restoreAllMocks();
  vi.useRealTimers();
  return { breaches: referee.breaches.slice(0, 5), checked: referee.checked, faults: random.faults };
}
