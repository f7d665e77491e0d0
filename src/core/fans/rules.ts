/** What the bridge knows about one fan. In every state but `free`, the state folder has a record of how it was found. */
export type HoldState =
  /** The bridge has not changed it, or has restored it. */
  | 'free'
  /** There is a record from an earlier run or connection, which has not been compared with the chip yet. */
  | 'recorded'
  /** It runs at a fixed speed that is the bridge's doing, but that no write on this connection has confirmed. */
  | 'unconfirmed'
  /** It runs at a duty or target that the bridge has written. */
  | 'fixed'
  /** The bridge has put it at full speed. */
  | 'full'
  /** The bridge has put it under automatic control. */
  | 'automatic'
  /** A write has failed, and the fan may be running at any speed. */
  | 'unknown';

export type FanAction =
  /** Compare the record with the chip, and drop it if someone else has set the fan since. */
  | 'verify'
  /** Write what the command, the settings or the curve ask for. */
  | 'set'
  | 'fullSpeed'
  /** Put the fan into its safe state: automatic control that is known to work, or else full speed. */
  | 'release'
  /** Put back what was found. */
  | 'restore'
  /** Drop the record and write nothing, because the fan is now someone else's. */
  | 'forget'
  /** Stop setting the fan against firmware or another program. */
  | 'yield';

export interface FanConditions {
  /** `unread`: the bridge has just started. `silent`: the sensors that would show heat give no readings. */
  temperatures: 'normal' | 'unread' | 'silent' | 'hot';
  device: 'awake' | 'asleep' | 'offline' | 'stopping';
  /**
   * What the user wants of the fan. `pending`: a curve or the settings are about to ask for a speed. `safe`: what they
   * asked for has failed, or was lost to a rival. `speed` includes full speed.
   */
  goal: 'none' | 'pending' | 'safe' | 'automatic' | 'speed';
  /** The goal comes from a curve. */
  byCurve: boolean;
  /** The last write was for this very goal. */
  atGoal: boolean;
  /** What something else has done to the fan since that write. */
  drift: 'none' | 'changed' | 'automatic';
  /** That change was the first in ten minutes, or came from a resume or from the kernel's governor. */
  mayRetake: boolean;
  /** The fan was found under automatic control that is known to work. */
  foundSafe: boolean;
  /** The firmware can run the fan faster than any duty does. */
  firmwareCoolsBest: boolean;
}

const isClosing = ({ device }: FanConditions): boolean => device === 'offline' || device === 'stopping';
const isSafeState = (state: HoldState): boolean => state === 'full' || state === 'automatic';

/**
 * What to do with a fan. The first action is tried first, and each later one is the fallback for those before it.
 * After every action the decision is made again, until the list is empty or all of it has failed.
 */
export function decide(state: HoldState, now: FanConditions): readonly FanAction[] {
  // A sleeping card needs no fan, and a write would wake it.
  if (now.device === 'asleep') return [];
  if (state === 'recorded') return now.temperatures === 'hot' ? ['verify', 'fullSpeed'] : ['verify'];
  if (needsFullSpeed(now)) return decideInTrouble(state, now);
  if (isClosing(now)) return decideWithoutGoal(state, now);
  if (now.goal === 'speed' || now.goal === 'automatic') return decideWithGoal(state, now);
  if (now.goal === 'safe') return decideOnceGivenUp(state, now);
  if (now.goal === 'none' && now.temperatures === 'normal') return decideWithoutGoal(state, now);
  return state === 'unknown' ? ['release'] : [];
}

/** Whether anything less than full speed might be too little. Firmware is no refuge, since it sees no disk or card. */
function needsFullSpeed(now: FanConditions): boolean {
  const { temperatures, device } = now;
  if (temperatures === 'hot') return true;
  if (temperatures === 'silent') return device !== 'stopping' || !now.foundSafe;
  if (temperatures === 'unread') return isClosing(now);
  // A curve cannot follow its sensors while the fan's own chip is away.
  return device === 'offline' && now.byCurve;
}

function decideInTrouble(state: HoldState, now: FanConditions): readonly FanAction[] {
  const wantsFullSpeed = (now.goal === 'speed' || now.byCurve) && !now.firmwareCoolsBest;
  if (state === 'free') return wantsFullSpeed && !isClosing(now) ? ['fullSpeed'] : [];
  if (state === 'full' && now.drift === 'none') return [];
  const isAutomatic = now.drift === 'none' ? state === 'automatic' : now.drift === 'automatic';
  if (isAutomatic && !wantsFullSpeed) return isClosing(now) && now.foundSafe ? ['restore'] : [];
  if (now.firmwareCoolsBest) return ['release', 'fullSpeed'];
  // A fan that still has its speed keeps it, and the write is tried again.
  return state === 'unknown' ? ['fullSpeed', 'release'] : ['fullSpeed'];
}

function decideWithGoal(state: HoldState, now: FanConditions): readonly FanAction[] {
  if (now.drift !== 'none') return now.mayRetake ? ['set'] : ['yield'];
  if (state === 'unknown') return now.byCurve ? ['set', 'fullSpeed', 'release'] : ['set', 'release'];
  return now.atGoal ? [] : ['set'];
}

function decideOnceGivenUp(state: HoldState, now: FanConditions): readonly FanAction[] {
  if (state === 'free') return [];
  if (!isSafeState(state)) return ['release'];
  if (now.drift === 'none') return [];
  return now.drift === 'changed' && now.mayRetake ? ['release'] : ['forget'];
}

function decideWithoutGoal(state: HoldState, now: FanConditions): readonly FanAction[] {
  if (state === 'free') return [];
  if (isSafeState(state) && now.drift !== 'none') return ['forget'];
  return state === 'unknown' ? ['restore', 'release'] : ['restore'];
}
