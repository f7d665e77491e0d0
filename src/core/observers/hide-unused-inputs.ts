import { isInput } from '../../model/channel.js';
import type { InputUsage } from '../../model/input-usage.js';
import { optionsOfChannel } from '../devices/channel-options.js';
import type { DeviceObserver } from '../devices/device.js';
import type { LiveChannel } from '../devices/live-channels.js';

/** How many polls an input has to give its first value, unless its driver calls it unused sooner. */
const pollsAllowed = 5;

/** By channel key. It is kept beside the `InputUsage`, since both must outlast a reconnect. */
const silentPollCounts = new WeakMap<InputUsage, Map<string, number>>();

const hasNumber = ({ value }: LiveChannel): boolean => typeof value === 'number';

/**
 * Hides the channels that have never given a real value, unless the config gives them a name. Home Assistant keeps an
 * entity enabled or disabled as it was created, so an input is not announced until it is known to be one or the other.
 */
export const hideUnusedInputs: DeviceObserver = {
  attach(device) {
    const { inputs: usage, measured, identity } = device;
    const silentPolls = silentPollCounts.get(usage) ?? new Map<string, number>();
    silentPollCounts.set(usage, silentPolls);
    const inputs = measured.filter(({ channel }) => isInput(channel));
    const mayBeHidden = ({ key, channel }: LiveChannel): boolean =>
      (isInput(channel) ? !usage.isInUse(key) : usage.whyUnused(key) !== undefined) &&
      !optionsOfChannel(identity.options, key).name;
    /** Each channel that is not yet known to be in use, with the visibility that its driver gave it. */
    const pending = new Map(measured.filter(mayBeHidden).map((live) => [live, live.channel.visibility]));

    function recordValue({ key, channel, value }: LiveChannel, othersAnswer: boolean): void {
      if (value === null) {
        const polls = (silentPolls.get(key) ?? 0) + 1;
        silentPolls.set(key, polls);
        if (polls === pollsAllowed && othersAnswer) usage.record(key, 'silent');
      } else if (usage.whyUnused(key) !== 'floating') {
        usage.record(key, channel.kind === 'fan' && value === 0 && !channel.mayStandStill ? 'stopped' : undefined);
      }
    }

    /** Returns whether any channel has changed. */
    function applyUsage(): boolean {
      let changed = false;
      for (const [live, usual] of pending) {
        const { key, channel } = live;
        const polls = silentPolls.get(key) ?? 0;
        const visibility = usage.whyUnused(key) ? 'hidden' : usual;
        const awaitsFirstValue = visibility !== 'hidden' && !usage.isInUse(key) && polls > 0 && polls < pollsAllowed;
        changed ||= awaitsFirstValue !== live.awaitsFirstValue || visibility !== channel.visibility;
        live.awaitsFirstValue = awaitsFirstValue;
        channel.visibility = visibility;
        if (usage.isInUse(key)) pending.delete(live);
      }
      return changed;
    }

    if (pending.size === 0) return undefined;
    applyUsage();
    return {
      update() {
        if (pending.size === 0 || !device.online || device.asleep) return;
        const othersAnswer = inputs.some(hasNumber);
        for (const live of pending.keys()) if (isInput(live.channel)) recordValue(live, othersAnswer);
        if (applyUsage()) device.layoutVersion++;
      },
    };
  },
};
