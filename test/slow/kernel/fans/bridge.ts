import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { chips, fans } from './chips.js';
import { automatic, each, fastEnough, faults, full, runsAt, turnsAt, unchanged } from './referee.js';

const topic = (device) => `hwmon2mqtt/guest/${device}`;
const allowing = (...numbers) => numbers.flatMap((n) => [`pwm${n}`, `pwm${n}_enable`, `fan${n}_target`]);

/** Most chips keep a fan that nothing may touch. The Kraken's pump and the W83795's fans 3 and 4 lack `leave_at`. */
const listings = {
  nct6798: { allow: allowing(1, 2, 3, 4, 5) },
  it8628: { allow: ['pwm1*', 'pwm2*', 'pwm3*', 'pwm4*'] },
  max31790: { allow: allowing(1, 2, 3, 4) },
  emc2305: { allow: ['pwm*'] },
  f75375: { allow: allowing(1, 2) },
  w83795g: { allow: allowing(1, 2, 3, 4), fans: { pwm1: { leave_at: 'full' } } },
  // A poll keeps it busy for 1.6 s.
  octo: { allow: allowing(1, 2, 3, 4), interval: '60s' },
  z53: { allow: ['pwm*'], fans: { pwm2: { leave_at: 'full' } } },
  pwmfan: { allow: ['pwm*'] },
  lm83: {},
  cpu_thermal: {},
};

let runs = 0;

/** The built program on the board, with a referee that sees every write. */
export class Bridge {
  stateFolder = `/run/state-${++runs}`;
  #guest;
  #board;
  #config;
  #process;
  #commands = 0;
  #floors = {};
  #slow = [];
  #dips = [];
  #watch = () => {
    const rules = { ...each(Object.keys(fans), fastEnough), ...this.#floors };
    const slow = faults(rules, this.#board.memory, this.#board.found);
    this.#dips.push(...slow.filter((fault) => !this.#slow.includes(fault)));
    this.#slow = slow;
  };

  constructor(guest, board) {
    this.#guest = guest;
    this.#board = board;
  }

  get log() {
    return this.#process.stderr;
  }

  /** `more` adds to the chips' listings. */
  #configure(more = {}) {
    // Emulated processors are slow, and may be shared.
    const listing = (chip) => ({ driver: 'hwmon', chip, timeout: '60s', ...listings[chip], ...more[chip] });
    const devices = Object.fromEntries(Object.keys(listings).map((chip) => [chip, listing(chip)]));
    const homeassistant = { enabled: false };
    return (this.#config = { discover: [], devices, interval: '2s', state_dir: this.stateFolder, homeassistant });
  }

  async start() {
    const { mqtt } = this.#guest;
    const online = Object.keys(listings).map((device) => mqtt.next(`${topic(device)}/status`, 'online'));
    this.#board.on('change', this.#watch);
    this.#process = this.#guest.hwmon2mqtt([], this.#configure());
    await Promise.race([Promise.all(online), this.#process.exited]);
    expect(this.#process.status, this.log).toBeUndefined();
  }

  reload(more) {
    return this.#process.reload(this.#configure(more));
  }

  /** From now on these rules take the place of the floor, and are judged after every write. */
  setFloors(rules) {
    this.#floors = rules;
  }

  /** Each time since the last call that a fan was put under its floor, however briefly. */
  dips() {
    return this.#dips.splice(0);
  }

  /** Resolves once the bridge has published this reading. */
  sees(device, channel, value) {
    return this.#guest.mqtt.until(`${topic(device)}/${channel}`, String(value));
  }

  /**
   * Sends commands of the form `[fan, { mode, duty, rpm }, verdict]` and returns their faults. What is accepted must be
   * in force, a refusal must give a reason and write nothing, and the chip's other fans must stay as they are.
   * The verdict is `ok` (the default), `refused` or `either`. Chips are served side by side, a chip's commands in turn.
   */
  async command(commands) {
    const all = [];
    const serve = async (chip) => {
      for (const [name, wish, verdict = 'ok'] of commands.filter(([name]) => fans[name].chip === chip)) {
        const found = await this.#judge(fans[name], wish, verdict);
        all.push(...found.map((fault) => `${name} ${JSON.stringify(wish)}: ${fault}`));
      }
    };
    await Promise.all(Object.keys(chips).map(serve));
    return all;
  }

  async #judge(fan, wish, verdict) {
    const before = await this.#board.snapshot();
    const refusal = (await this.#send(fan, wish)).find(({ ok }) => !ok);
    const now = await this.#board.snapshot();
    const siblings = Object.values(fans).filter(({ chip }) => chip === fan.chip);
    // The EMC2305's driver has one duty for all its fans.
    const moved = fan.chip === 'emc2305' ? siblings : [fan];
    const rule = refusal ? unchanged : this.#inForce(wish);
    const found = faults(
      each(
        moved.map(({ name }) => name),
        rule,
      ),
      now,
      before,
      siblings,
    );
    if (refusal && (verdict === 'ok' || !refusal.error)) found.push(`refused: ${refusal.error}`);
    if (!refusal && verdict === 'refused') found.push('accepted');
    return found;
  }

  #inForce({ mode, duty, rpm }) {
    if (duty !== undefined) return runsAt(duty);
    if (rpm !== undefined) return turnsAt(rpm);
    if (mode === 'full') return full;
    if (mode === 'auto') return (fan, now) => automatic(fan, now, this.#board.found);
    return mode === 'manual' ? runsAt(20, 100) : () => {};
  }

  async #send({ chip, number }, { mode, duty, rpm }) {
    const { mqtt } = this.#guest;
    const id = `${this.stateFolder}/${++this.#commands}`;
    const command = { id, [`pwm${number}_enable`]: mode, [`pwm${number}`]: duty, [`fan${number}_target`]: rpm };
    const results = () => mqtt.json(`${topic(chip)}/result`).filter((result) => result.id === id);
    const expected = [mode, duty, rpm].filter((value) => value !== undefined).length;
    const answered = mqtt.next(`${topic(chip)}/result`, () => results().length === expected);
    await mqtt.publish(`${topic(chip)}/set`, JSON.stringify(command));
    await answered;
    // A device takes ten writes a second.
    await sleep(100 * expected);
    return results();
  }

  async stop() {
    expect((await this.#process.kill()).status, this.log).toBe(0);
  }

  crash() {
    return this.#process.kill('SIGKILL');
  }

  /** Runs `restore`, by default with the bridge's own config, as the systemd unit does after every stop. */
  async restore({ config = this.#config, status = 0 } = {}) {
    const ended = await this.#guest.hwmon2mqtt(['restore'], config).exited;
    expect(ended.status, ended.stdout + ended.stderr).toBe(status);
  }

  async end() {
    this.#board.off('change', this.#watch);
    if (this.#process && this.#process.status === undefined) await this.crash();
  }
}
