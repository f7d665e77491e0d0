// What is demanded of a fan, judged by its chip's registers alone. Each rule returns a fault in words, or nothing.
import { fans, governorWants } from './chips.js';

const FLOOR = { duty: 20, rpm: 600 };

function show(fan, memory) {
  const { duty, rpm, curve } = fan.output(memory);
  return curve ? `on a curve from ${duty} %` : `at ${duty === undefined ? `${rpm} rpm` : `${duty} %`}`;
}

function changes(registers, before, now) {
  const changed = registers.filter((at) => before[at] !== now[at]);
  const list = changed.slice(0, 4).map((at) => `0x${(at & 0xfff).toString(16)} ${before[at]} → ${now[at]}`);
  return list.join(', ');
}

export function unchanged(fan, now, before) {
  const registers = changes(fan.registers, before, now);
  if (registers || show(fan, now) !== show(fan, before))
    return `was ${show(fan, before)} and is ${show(fan, now)} (${registers})`;
}

/** A duty may be off by the rounding of one percent. */
export const runsAt =
  (least, most = least) =>
  (fan, now) => {
    const { duty, curve } = fan.output(now);
    if (curve || !(duty >= least - 1 && duty <= most + 1)) return `is ${show(fan, now)}, not at ${least} %`;
  };

/** Every firmware's curve here starts below the duties that are asked for, so handing a fan to one fails this too. */
export const atLeast = (least) => (fan, now) => {
  if (!(fan.output(now).duty >= least - 1)) return `was slowed, and is ${show(fan, now)}`;
};

/** Driven as in another snapshot. A speed that its mode does not use may differ. */
export const drivenAsIn = (then) => (fan, now) => {
  if (show(fan, now) !== show(fan, then)) return `is ${show(fan, now)}, not ${show(fan, then)}`;
};

export const turnsAt = (rpm) => (fan, now) => {
  if (!(Math.abs(fan.output(now).rpm / rpm - 1) < 0.01)) return `is ${show(fan, now)}, not at ${rpm} rpm`;
};

export function full(fan, now) {
  const { duty, curve } = fan.output(now);
  if (curve || duty !== 100) return `is ${show(fan, now)}, not at full speed`;
}

/** On a curve that the firmware filled in. A fan that was found on it has every register back. */
export function automatic(fan, now, found) {
  const { curve, duty } = fan.output(now);
  if (!curve || duty === 0) return `is ${show(fan, now)}, which does not follow a temperature`;
  const registers = changes(fan.output(found).curve ? fan.registers : fan.curve, found, now);
  if (registers) return `is automatic, but not as the firmware set it up (${registers})`;
}

export const safe = (fan, now, found) => (fan.output(now).curve ? automatic : full)(fan, now, found);

/** The governor's fan is judged against the trips: the duty that was found is right for one temperature only. */
export function coolsEnough(fan, now) {
  if (fan.output(now).duty < governorWants(now))
    return `is ${show(fan, now)}, and the governor wants ${governorWants(now)} %`;
}

/** Under the floor, unless it was found so. */
export function fastEnough(fan, now, found) {
  const { duty, rpm } = fan.output(now);
  const slow = duty < FLOOR.duty || rpm < FLOOR.rpm;
  if (slow && show(fan, now) !== show(fan, found)) return `was put ${show(fan, now)}`;
}

/** The same rule for several fans. */
export const each = (names, rule) => Object.fromEntries(names.map((name) => [name, rule]));

/** The faults of all fans. `rules` has a rule by the fan's name; any other fan must be as in `before`. */
export function faults(rules, now, before, among = Object.values(fans)) {
  return among.flatMap((fan) => {
    const fault = (rules[fan.name] ?? unchanged)(fan, now, before);
    return fault ? [`${fan.name} ${fault}`] : [];
  });
}
