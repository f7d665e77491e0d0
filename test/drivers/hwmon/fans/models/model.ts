// A fan chip behind its kernel driver, modelled from the driver's source in Linux 6.12. A model gives:
//   name:     the chip's name
//   found:    its registers at the start. What only the driver remembers lives in the closure of `files`
//   files:    file -> [show, store?, mode?]. Either may return an errno
//   duty:     the percent at which the fan truly runs
//   follows:  whether a temperature drives it
//   rounding: percent by which the true duty may differ from the one asked for
//   stays:    it cannot be given back, and is left at full speed
//   firmwareCoolsBest: in heat it may go to its firmware, which can run it faster than any duty
//   listing:  what its listing needs beyond `allow`
//   refusesAuto: the reason for which the command `auto` must be refused
//   accessMs: how long each access to a pwm file takes

export const percent = (pwm) => (pwm * 100) / 255;
/** Every simulated fan turns at 30 rpm for each percent. */
export const rpmDuty = (rpm) => Math.min(100, rpm / 30);
/** What firmware's curves give: 30 % when cool, and 100 % at 85 °C. */
export const firmware = ({ celsius }) => Math.min(100, Math.max(30, (celsius - 15) / 0.7));
export const pwmOf = (duty) => Math.round((duty * 255) / 100);

/** A file that shows a register, and stores the numbers that `takes`. */
export const register = (r, key, accepts = () => true) => [
  () => r[key],
  (value) => (accepts(value) ? void (r[key] = value) : 'EINVAL'),
];
export const byte = (value) => value >= 0 && value <= 255;
export const oneOf =
  (...values) =>
  (value) =>
    values.includes(value);

/** Shows a value as it was `ms` ago. Call `note` before each change. */
export function delayed(get, ms) {
  const past = [];
  return {
    note: () => past.push({ value: get(), until: performance.now() + ms }),
    get: () => past.find(({ until }) => until > performance.now())?.value ?? get(),
  };
}

/** A driver's cache: an object that is read from the chip again once it is `ms` old, and that a store may update. */
export function cached(read, ms) {
  let values;
  let until = -Infinity;
  return () => {
    if (performance.now() > until) [values, until] = [read(), performance.now() + ms];
    return values;
  };
}

export const leaveAtFull = { stays: true, listing: { fans: { pwm1: { leave_at: 'full' } } } };

/** Plugs a model in. `room.celsius` is the temperature that its own control follows. */
export function addFanChip(sysfs, model, room = { celsius: 40 }, found = {}, device = `platform/${model.name}.0`) {
  const start = { ...model.found, ...found };
  const registers = { ...start };
  const duty = () => model.duty(registers, room);
  const fan = { model, registers, duty, stuck: false, writes: [] };
  const tacho = [() => (fan.stuck ? 0 : Math.round(duty() * 30))];
  const files = { fan1_input: tacho, ...model.files(registers, room, duty) };
  const chip = sysfs.add({
    device,
    files: { name: model.name, ...Object.fromEntries(Object.keys(files).map((file) => [file, 0])) },
  });
  for (const [name, [show, store, mode = store ? 0o644 : 0o444]] of Object.entries(files)) {
    const file = chip.file(name);
    if (name.startsWith('pwm')) file.delayMs = model.accessMs ?? 0;
    const showText = file.show.bind(file);
    Object.defineProperty(file, 'mode', { get: typeof mode === 'function' ? mode : () => mode });
    file.show = () => {
      const shown = show();
      file.text = String(shown);
      const text = showText();
      return typeof shown === 'string' ? { code: shown } : text;
    };
    file.accept = (value) => {
      const errno = store(value);
      fan.writes.push({ file: name, value, duty: duty() });
      return errno;
    };
  }
  return Object.assign(fan, {
    chip,
    tick: model.attach?.(sysfs, registers, room) ?? (() => {}),
    follows: () => model.follows?.(registers) ?? false,
    /** Fast enough for any heat. */
    isSafe: () => fan.follows() || duty() >= (model.top ?? 99),
    isAsFound: () => Object.entries(start).every(([key, value]) => registers[key] === value),
    /** As firmware sets it up at a resume or a boot. */
    reset: () => void Object.assign(registers, start),
  });
}
