let isAddon = false;

/** Makes messages advise only what can be done from Home Assistant, where there is no shell and no mount. */
export function adviseForAddon(): void {
  isAddon = true;
}

/** Picks the words that the user can act on. Call it when they are needed, since some files load before the choice. */
export const advice = (words: { usual: string; addon: string }): string => (isAddon ? words.addon : words.usual);

/** Says where the user finds the names of the channels. */
export const whereChannelsAreListed = (): string =>
  advice({ usual: '"hwmon2mqtt read --config FILE" lists them', addon: '"Open web UI" lists them' });

export const whereToReadMore = (): string => advice({ usual: '"hwmon2mqtt check"', addon: 'the Documentation tab' });

export const howToReport = (): string =>
  `please report it with ${advice({ usual: '"hwmon2mqtt check --report --capture FILE"', addon: 'the log at level debug' })}`;

/** A part of a message that the add-on leaves out, since its user cannot follow it. */
export const unlessAddon = (usual: string): string => advice({ usual, addon: '' });

/** What the add-on says in place of the steps that give a service or a container more access. */
export const packageOnly = 'the bridge must be installed as a package, since an add-on cannot get that access';
