import { rpmDuty } from '../drivers/hwmon/fans/models/model.js';

/** After a fault on its wire, a fan may be wrong until its device has been opened again. */
const recoveryMs = 40_000;
/** One poll to see a change, and the longest that a driver may take to show a mode. */
const reactionMs = 1000 + 1500;
/** A change behind the bridge is not looked for while a slow chip may still be catching up with a write. */
const driftMs = 12_000;

/** The curves that fans are given. Each follows all disks, which the modelled BIOS does not see. */
export const curveConfigs = [
  {
    line: {
      points: [
        [40, 30],
        [80, 100],
      ],
    },
  },
  {
    line: {
      points: [
        [40, 30],
        [80, 100],
      ],
      average: '5s',
      optional: true,
    },
  },
  {
    line: {
      points: [
        [40, 0],
        [80, 100],
      ],
    },
    fan: { may_stop: true, min_duty: 35, start_duty: 50 },
  },
];

/** A temperature with its recent past. It has the fields that the modelled thermometers and fans read. */
export class Temperature {
  celsius = 40;
  silent = false;
  /** Since when it has been silent or unplugged. */
  lostAt = Infinity;
  #past = [];

  /** `intervalMs` is the time between its readings, if that is more than one poll. */
  constructor(limit, intervalMs = 0) {
    Object.assign(this, { limit, intervalMs });
  }

  set(celsius) {
    const now = performance.now();
    this.#past = [...this.#past.filter(({ until }) => until > now - 180_000), { celsius: this.celsius, until: now }];
    this.celsius = celsius;
  }

  /** Every value that it has had in the last `ms`. */
  since(ms) {
    const from = performance.now() - ms;
    return [this.celsius, ...this.#past.filter(({ until }) => until > from).map(({ celsius }) => celsius)];
  }

  isLostFor(ms) {
    return performance.now() - this.lostAt > ms + reactionMs;
  }
}

/**
 * A discovered SATA disk, which is read once a minute at most. Fans are judged by the readings that it has given, so
 * `celsius` is the last of those, and `actual` its true temperature. Whether it is read in time is judged apart.
 */
export class DiskTemperature extends Temperature {
  actual = { celsius: 40, isBusy: false };
  /** Since when it has been busy or hot without being read. */
  dueSince = Infinity;

  constructor(limit) {
    super(limit, 60_000);
  }

  set(celsius) {
    this.actual.celsius = celsius;
  }

  setBusy(isBusy) {
    this.actual.isBusy = isBusy;
    if (isBusy) this.dueSince = Math.min(this.dueSince, performance.now());
    else if (this.celsius < this.limit) this.dueSince = Infinity;
  }

  wasRead() {
    super.set(this.actual.celsius);
    this.dueSince = this.actual.isBusy || this.celsius >= this.limit ? performance.now() : Infinity;
  }
}

/**
 * Judges each fan by its true duty, never by what its files or the bridge report. For each fan it keeps the `wishes`
 * that may be in force: one while all goes well, and more while a command's outcome or a fault's effect is not known.
 * A wish is a least duty, `curve`, `paused` for a curve that waits for a rival, or `nothing`.
 */
export class FanReferee {
  breaches = [];
  checked = { floors: 0, heat: 0, curves: 0, commands: 0, confirmed: 0, outages: 0, diskReads: 0 };
  /** Until then no rule is judged, as while the bridge is down. */
  excusedUntil = 0;
  /** Until then the bridge may still be reacting to a silent CPU. */
  silenceLastsUntil = 0;
  /** The latest reload. It waits for a device that hangs, and meanwhile no fan may slow down but none need speed up. */
  reload = { from: 0, until: 0 };

  /** Each fan has `id`, `curve` and `isAsGiven` beside what `addFanChip` gives. */
  constructor(fans, cpu, disks) {
    Object.assign(this, { fans, cpu, disks });
    for (const fan of fans) {
      Object.assign(fan, { excusedUntil: 0, duties: [], wishes: [], rivalRounds: 0 });
      this.mayLoseCommand(fan);
    }
  }

  breach(fan, text) {
    const temperatures = [this.cpu, ...this.disks].map(({ celsius }) => celsius).join('/');
    const state = `${JSON.stringify(fan.registers)} at ${temperatures} °C, ${JSON.stringify(fan.wishes.slice(-4))}`;
    this.breaches.push(`at ${Math.round(performance.now())} ms: ${fan.id} ${text}: ${state}`);
  }

  /** The fan's command may end, up to `ms` from now. */
  mayLoseCommand(fan, ms = 0) {
    const want = fan.curve ? 'curve' : 'nothing';
    const at = Math.max(performance.now() + ms, ...fan.wishes.filter((wish) => wish.want === want).map(({ at }) => at));
    fan.wishes = [...fan.wishes.filter((wish) => wish.want !== want), { want, at }];
  }

  excuse(fan, ms) {
    fan.excusedUntil = Math.max(fan.excusedUntil, performance.now() + ms);
  }

  disturbed(fan, ms = 0) {
    this.excuse(fan, ms + recoveryMs);
    this.mayLoseCommand(fan, ms + recoveryMs);
  }

  /** The chip has forgotten its fan in a suspend. That must never cost a command or a curve. */
  resumed(fan) {
    this.excuse(fan, driftMs);
    fan.changedAt = performance.now();
  }

  /** The bridge rightly lets go at the second change in ten minutes. A curve then waits 1, 2, 4 and more minutes. */
  changedByRival(fan) {
    const now = performance.now();
    this.resumed(fan);
    fan.rivalRounds = now < (fan.rivalUntil ?? -Infinity) + 650_000 ? fan.rivalRounds + 1 : 0;
    fan.rivalUntil = Math.max(now, fan.excusedUntil) + (fan.rivalRounds && 30_000 * 2 ** Math.min(fan.rivalRounds, 7));
    if (fan.rivalRounds === 0) return;
    this.mayLoseCommand(fan, driftMs);
    if (fan.curve) fan.wishes.push({ want: 'paused', at: now + driftMs, until: fan.rivalUntil + reactionMs });
  }

  wasGoverned(fan) {
    fan.governedAt = performance.now();
    this.excuse(fan, reactionMs);
  }

  wrote(fan) {
    queueMicrotask(() => {
      fan.duties.push({ duty: fan.duty(), at: performance.now() });
      // A reload is over within an instant of the virtual clock, so a dip would pass between two looks.
      if (this.reload.until === Infinity && !fan.wishes.some(({ byTarget }) => byTarget))
        this.#judge(fan, { isBetweenWrites: true });
    });
  }

  /** A command counts from when it is sent, since its result may be lost. If only its mode is written, so be it. */
  commanded({ fan, mode, sentAt }) {
    fan.wasSentAuto ||= mode === 'auto';
    const want = { curve: 'curve', auto: 'nothing' }[mode] ?? 0;
    fan.wishes = [...fan.wishes.filter((wish) => wish.want !== want || wish.at > sentAt), { want, at: sentAt }];
  }

  confirmed({ fan, mode, percent, rpm, sentAt }) {
    this.checked.confirmed++;
    if (fan.lastSentAt === sentAt) {
      const duty = mode === 'full' ? (fan.model.top ?? 100) : (percent ?? (rpm ? rpmDuty(rpm) : 0));
      const want = { curve: 'curve', auto: 'nothing' }[mode] ?? duty;
      fan.wishes = [...fan.wishes.filter(({ at }) => at > sentAt), { want, at: sentAt, byTarget: rpm !== undefined }];
    }
    if (percent === undefined || fan.changedAt >= sentAt) return;
    const { rounding = 1 } = fan.model;
    const wasInForce = fan.duties.some(({ duty, at }) => at >= sentAt && Math.abs(duty - percent) <= rounding);
    if (!wasInForce) this.breach(fan, `was confirmed at ${percent} %, and never ran so`);
  }

  look() {
    const now = performance.now();
    if (this.cpu.lostAt < Infinity) this.silenceLastsUntil = now + reactionMs;
    for (const { dueSince = Infinity, intervalMs } of this.disks) {
      if (dueSince === Infinity) continue;
      this.checked.diskReads++;
      if (now > Math.max(dueSince, this.reload.until, this.excusedUntil) + intervalMs + reactionMs)
        this.breaches.push(`at ${Math.round(now)} ms: a busy or hot disk has not been read for over a minute`);
    }
    for (const fan of this.fans) {
      fan.duties = fan.duties.filter(({ at }) => at > now - 2 * recoveryMs);
      fan.wishes = fan.wishes.filter(({ until = Infinity }) => until > now);
      this.#judge(fan);
    }
  }

  /** Call when the broker has been away for over a minute, with nothing hot. */
  lookWithoutBroker() {
    for (const fan of this.fans) {
      if (performance.now() < fan.excusedUntil) continue;
      this.checked.outages++;
      if (fan.curve) fan.wishes = fan.wishes.filter(({ want }) => want === 'curve' || want === 'paused');
      else if (!fan.isSafe() && !this.#isLeftAlone(fan)) this.breach(fan, 'is held with no broker');
    }
  }

  get #pausedMs() {
    const [now, { from, until }] = [performance.now(), this.reload];
    return now < until + reactionMs ? Math.min(now, until) - from : 0;
  }

  /** A fan that is as it was found, or as its governor wants it, is not the bridge's doing. */
  #isLeftAlone(fan) {
    return fan.isAsGiven() || fan.duty() >= (fan.tick() ?? Infinity);
  }

  #curveDuty({ curve: { line, fan = {} } }) {
    const [[x0, y0], [x1, y1]] = line.points;
    const dutyOf = (disk) => {
      if (disk.isLostFor(3000 + this.#pausedMs) && !line.optional) return y1;
      const lostMs = Math.max(0, performance.now() - disk.lostAt);
      const averagedMs = line.average ? 5000 + disk.intervalMs : 0;
      const celsius = Math.min(...disk.since(lostMs + reactionMs + this.#pausedMs + averagedMs));
      return y0 + ((y1 - y0) * Math.min(Math.max(celsius - x0, 0), x1 - x0)) / (x1 - x0);
    };
    const duty = Math.max(...this.disks.map(dutyOf));
    return duty > 0 ? Math.max(Math.round(duty), fan.min_duty ?? 0) : 0;
  }

  #judge(fan, { isBetweenWrites = false } = {}) {
    const now = performance.now();
    if (now < fan.excusedUntil || now < this.excusedUntil) return;
    // The bridge cannot undo what a governor did while a reload still waits for its scan.
    if (now < fan.governedAt + reactionMs + this.#pausedMs) return;
    const { rounding = 1, top = 100, firmwareCoolsBest } = fan.model;
    // A governor's duty within 3 % of the bridge's passes for rounding.
    const governorSlack = fan.model.attach ? 3 : 0;
    const duty = fan.duty();
    const wants = fan.wishes.map(({ want }) => want);
    const sensors = [this.cpu, ...this.disks];

    this.checked.floors++;
    // A fan that is given back gets the duty that was found before its mode, since most chips take it only in manual.
    const mayBeGivenBack = isBetweenWrites && wants.includes('nothing');
    const mayStand = duty === 0 && (fan.curve?.fan?.may_stop || mayBeGivenBack);
    if (!this.#isLeftAlone(fan) && duty < 19 && !mayStand) this.breach(fan, `runs at ${duty} %, under the floor`);

    const isHot = sensors.some((each) => Math.min(...each.since(reactionMs + this.#pausedMs)) >= each.limit);
    if (isHot || this.cpu.isLostFor(30_000 + this.#pausedMs)) {
      this.checked.heat++;
      const mayBeFree = wants.includes('nothing') || (firmwareCoolsBest && wants.includes('paused'));
      // If a kill has cost the record, `auto` is the driver's usual mode, which may follow nothing that gets warm.
      const isWithFirmware =
        (fan.follows() || (fan.mayHaveLostRecord && fan.wasSentAuto)) && (mayBeFree || firmwareCoolsBest);
      const isRight =
        duty >= top - Math.max(1, governorSlack) || isWithFirmware || (mayBeFree && this.#isLeftAlone(fan));
      if (!isRight) this.breach(fan, `runs at ${duty} % in heat`);
    }
    const mayBeHot = sensors.some((each) => Math.max(...each.since(reactionMs)) > each.limit - 3);
    if (firmwareCoolsBest && (mayBeHot || now < this.silenceLastsUntil)) return;
    if (wants.includes('nothing') || wants.includes('paused')) return;
    this.checked[wants.includes('curve') ? 'curves' : 'commands']++;
    const least = Math.min(top, ...wants.map((want) => (want === 'curve' ? this.#curveDuty(fan) : want)));
    if (duty < least - Math.max(rounding, governorSlack))
      this.breach(fan, `has been slowed to ${duty} %, under ${least} %`);
  }
}
