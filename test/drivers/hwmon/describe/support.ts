import { entities } from '../support.js';

export const isEnabled = (rig, key) => entities(rig, 'chip')[key].enabled_by_default !== false;

/** What is published for `key` after each of these raw readings of `file`. */
export async function publishedValues({ rig, chip }, file, key, raws) {
  const shown = [];
  for (const raw of raws) {
    chip.set({ [file]: raw });
    await rig.advance(1000);
    shown.push(rig.value(`chip/${key}`));
  }
  return shown;
}
