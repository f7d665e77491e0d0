/** Adds a hwmon chip. `set` changes its files. */
export function addChip(rig, device, files) {
  const chip = rig.hardware.sysfs.add({ device, files });
  const set = (changes) => Object.entries(changes).forEach(([file, text]) => (chip.files.get(file).text = `${text}`));
  return { chip, set };
}

/** An Intel CPU whose critical limit is 100 °C. `heat` gives the package a temperature, and each core one degree less. */
export function addCoretemp(rig, cores = 4) {
  const files = { name: 'coretemp' };
  for (let at = 1; at <= cores + 1; at++) {
    files[`temp${at}_label`] = at === 1 ? 'Package id 0' : `Core ${at - 2}`;
    Object.assign(files, { [`temp${at}_input`]: 40_000, [`temp${at}_crit`]: 100_000 });
  }
  const { chip, set } = addChip(rig, 'platform/coretemp.0', files);
  function heat(degrees) {
    for (let at = 1; at <= cores + 1; at++) set({ [`temp${at}_input`]: 1000 * (at === 1 ? degrees : degrees - 1) });
    return rig.advance(1500);
  }
  return { chip, heat };
}

/** The ids of the problems, each time that they changed. */
export const problemHistory = (rig) =>
  rig
    .json('summary')
    .map(({ problems }) => problems.map(({ id }) => id).join())
    .filter((ids, at, all) => ids !== all[at - 1]);
