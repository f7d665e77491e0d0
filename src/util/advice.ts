let isAddon = false;

/** Makes messages advise only what can be done from Home Assistant, where there is no shell and no mount. */
export function adviseForAddon(): void {
  isAddon = true;
}

/** Picks the words that the user of this installation can act on. */
export const advice = (words: { usual: string; addon: string }): string => (isAddon ? words.addon : words.usual);

/** Says where the user finds the names of the channels. */
export const whereChannelsAreListed = (): string =>
  advice({ usual: '"hwmon2mqtt read --config FILE" lists them', addon: '"Open web UI" lists them' });

export const whereToReadMore = (): string => advice({ usual: '"hwmon2mqtt check"', addon: 'the Documentation tab' });

/** What the add-on says in place of the steps that give a service or a container more access. */
export const packageOnly = 'the bridge must be installed as a package, since an add-on cannot get that access';
