/** A reading may be this old when it arrives: a late reply, then a stalled broker. */
const freshForMs = 20_000;
/** A write that hangs lands after its result has said that it failed. */
const hangsForMs = 10_000;

const same = (a, b) => a === b || Math.abs(Number(a) - Number(b)) < 0.0006;

/** Watches the wires and the broker, and notes each broken promise. */
export class Referee {
  breaches = [];
  checked = { values: 0, writes: 0, results: 0, confirmed: 0 };
  /** By `<device>/<key>`: each value with the time until which the device held it. */
  #held = new Map();
  #constants = new Map();
  #energy = new Map();
  #commands = [];
  #fanWrites = new Map();
  /** The devices whose fan the rules have put at full speed. It may return from there to a speed that was asked for. */
  #atFullSpeed = new Set();

  constructor(devices) {
    this.devices = devices;
  }

  breach(text) {
    this.breaches.push(`at ${Math.round(performance.now())} ms: ${text}`);
  }

  holds(id, key, value) {
    const history = this.#held.get(`${id}/${key}`) ?? [];
    const last = history.at(-1);
    if (last?.value === value) return;
    if (last) last.until = performance.now();
    const recent = history.filter(({ until }) => until > performance.now() - 3 * freshForMs);
    this.#held.set(`${id}/${key}`, [...recent, { value, until: Infinity }]);
  }

  /** Notes what follows from writes, on every device or on one. */
  look(only) {
    for (const [id, device] of only ? [[only, this.devices.get(only)]] : this.devices) {
      for (const [key, truth] of Object.entries(device.truth ?? {})) this.holds(id, key, truth());
      if (device.invariant?.() === false) this.breach(`${id} was changed where it must not be`);
    }
  }

  /** Returns the command's id. `answerable` is false if the bridge could not hear it. */
  commanded(id, setting, value, { acceptable, answerable }) {
    const command = { device: id, setting, value, acceptable, answerable, sentAt: performance.now(), results: 0 };
    command.writableUntil = acceptable && answerable ? Infinity : 0;
    if (acceptable && answerable && this.devices.get(id).fan?.[setting])
      this.#fanWrites.set(id, this.#fanWrites.get(id) ?? new Set());
    return this.#commands.push(command) - 1;
  }

  /** A command that is published in the instant that the connection breaks never reaches the bridge. */
  connectionBreaks(stall) {
    const now = performance.now();
    // The same goes for those that a stall let go of in this instant.
    const since = stall?.until === now ? stall.from : now;
    for (const command of this.#commands) if (command.sentAt >= since) command.answerable = false;
  }

  wrote(id, setting, value) {
    this.checked.writes++;
    this.look();
    queueMicrotask(() => this.look());
    const { fan, listing, undone = [] } = this.devices.get(id);
    // A command that is not confirmed may put back what the setting held.
    const isUndo = ({ sentAt }) =>
      undone.includes(setting) && this.#possible(id, `setting/${setting}`, sentAt).some((held) => same(held, value));
    const asked = this.#commands.some(
      (command) =>
        command.writableUntil >= performance.now() &&
        command.device === id &&
        command.setting === setting &&
        (same(command.value, value) || isUndo(command)),
    );
    // Fan safety has no business with a fan that nobody ever commanded.
    const earlier = this.#fanWrites.get(id);
    const mayRepeat = fan?.repeats || this.#atFullSpeed.has(id);
    const isFanSafety = earlier && (fan[setting]?.includes(value) || (mayRepeat && earlier.has(value)));
    if (isFanSafety && value === 100) this.#atFullSpeed.add(id);
    else if (asked && setting === 'pwm1') this.#atFullSpeed.delete(id);
    if (asked) earlier?.add(value);
    else if (!isFanSafety && !(value !== undefined && listing.settings?.[setting] === value))
      this.breach(`unasked write to ${id}: ${setting} = ${value}`);
  }

  hear({ topic, payload }) {
    const [, id, key] = /^hwmon2mqtt\/test\/([^/]+)\/(.+)$/.exec(topic) ?? [];
    if (!this.devices.has(id) || key.startsWith('set/') || key === 'set') return;
    this.look(id);
    if (key === 'result') return this.#result(JSON.parse(payload));
    if (payload === 'None' || payload === '' || !key.includes('/')) return;
    if (key.startsWith('energy/')) {
      if (Number(payload) < this.#energy.get(topic))
        this.breach(`${topic} fell from ${this.#energy.get(topic)} to ${payload}`);
      return void this.#energy.set(topic, Number(payload));
    }
    let possible = this.#possible(id, key.replace(/_fixed$/, ''), performance.now() - freshForMs);
    if (!possible && (Number.isNaN(Number(payload)) || key.startsWith('text/'))) return;
    // Any other number is one that the simulators never change.
    possible ??= this.#constants.get(topic) ?? this.#constants.set(topic, [payload]).get(topic);
    this.checked.values++;
    const isMean = this.devices.get(id).means?.includes(key);
    if (isMean && payload >= Math.min(...possible) && payload <= Math.max(...possible)) return;
    if (!possible.some((value) => same(value, payload)))
      this.breach(`${id}/${key} was published as ${payload}, but held ${possible.slice(0, 9)}`);
  }

  /** Call once everything has had time to be answered. */
  checkEveryCommandWasAnswered() {
    for (const { device, setting, value, answerable, results } of this.#commands) {
      if (answerable && results === 0) this.breach(`no result for ${device} ${setting} = ${value}`);
    }
  }

  present(id, key) {
    return this.#held.get(`${id}/${key}`).at(-1).value;
  }

  #possible(id, key, since) {
    const { products = {}, sums = {}, alike = {} } = this.devices.get(id);
    const combine = (keys, operation) =>
      keys
        .map((part) => this.#possible(id, part, since))
        .reduce((all, more) => [...new Set(all.flatMap((a) => more.map((b) => operation(a, b))))]);
    if (products[key]) return combine(products[key], (a, b) => a * b);
    if (sums[key]) return combine(sums[key], (a, b) => a + b);
    return this.#held
      .get(`${id}/${key}`)
      ?.flatMap(({ value, until }) => (until >= since ? [value, ...(alike[value] ? [alike[value]] : [])] : []));
  }

  #result({ id, ok, value, error }) {
    const command = this.#commands[id];
    if (!command) return void (ok && this.breach('an ok result for no command'));
    const { device, setting, sentAt, acceptable } = command;
    this.checked.results++;
    if (++command.results > 1) this.breach(`a second result for ${device} ${setting}`);
    command.writableUntil = Math.min(
      command.writableUntil,
      performance.now() + (/has not answered/.test(error) ? hangsForMs : 0),
    );
    if (!ok) return;
    this.checked.confirmed++;
    const wasHeld = this.#possible(device, `setting/${setting}`, sentAt)?.some((held) => same(held, value));
    if (!acceptable || !same(value, command.value) || !wasHeld)
      this.breach(`ok for ${device} ${setting} = ${command.value} as ${value}, which it never held`);
  }
}
