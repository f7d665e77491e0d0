import { keyOf, type Value } from '../../model/channel.js';
import { plainText } from '../../util/text.js';
import { minLiveVolts, type UpsState } from './plausible.js';
import { statusWords } from './table.js';
import { numberIn, type Variables } from './variables.js';

/** These APC models report a low or worn battery many times a day. */
const flickeringModels = /\b(BX\d+MI|BVK\d+M2|BK\d+M2[-_]CH)\b/;
/** NUT's drivers read some variables only every 30 s, and its own monitor gives OFF as long. */
const debounceMs = 35_000;
/** Words that a healthy UPS shows briefly while it is on mains. */
const briefWords = [
  { word: 'LB', models: flickeringModels },
  { word: 'RB', models: flickeringModels },
  // NUT turns the same flicker into an alarm, which has been seen to last a minute.
  { word: 'ALARM', models: flickeringModels, ms: 95_000 },
  // Some UPSes say this at the start of each self-test.
  { word: 'OFF', models: /^/ },
];

const inputVoltages = ['input.voltage', ...['L1-N', 'L2-N', 'L3-N'].map((phase) => `input.${phase}.voltage`)];

/** Undefined if the UPS gives no input voltage, or has lost only some phases. */
function hasInputVoltage(variables: Variables): boolean | undefined {
  const min = minLiveVolts(variables, 'input');
  const areLive = inputVoltages.flatMap((name) => numberIn(variables, name) ?? []).map((volts) => volts >= min);
  return new Set(areLive).size === 1 ? areLive[0] : undefined;
}

function isTesting(words: ReadonlySet<string>, variables: Variables): boolean {
  return words.has('CAL') || words.has('TEST') || variables.get('ups.test.result')?.toLowerCase() === 'in progress';
}

/** Whether the UPS runs on its battery for want of mains. */
function isOutage(words: ReadonlySet<string>, hasVoltage: boolean | undefined, testing: boolean): boolean {
  // `OL DISCHRG` is a self-test on most UPSes, but some of CyberPower's say nothing else in an outage.
  if (hasVoltage === false) return words.has('OB') || words.has('DISCHRG');
  // Some of HP's say both `OL` and `OB` all the time.
  if (hasVoltage && (testing || words.has('OL'))) return false;
  return words.has('OB') && !words.has('CAL');
}

/** Turns the words of `ups.status` into flags and alarms. */
export class StatusDecoder {
  readonly #since = new Map<string, number>();
  /** False for a UPS that gives 0 V even while it runs on mains. Undefined until that is known. */
  #measuresInput: boolean | undefined;

  /** Sets the status channels in `readings`, and returns the state against which the other variables are checked. */
  update(variables: Variables, model: string, now: number, readings: Map<string, Value>): UpsState {
    const status = plainText(variables.get('ups.status'));
    const words = new Set(status.split(' '));
    const hasVoltage = this.#trustedInputVoltage(words, variables);
    const testing = isTesting(words, variables);
    const outage = isOutage(words, hasVoltage, testing);
    const onMains = outage ? false : words.has('OL') || null;

    const shown = new Set(words);
    if (outage) shown.add('OB');
    else shown.delete('OB');
    // A calibration drains the battery on purpose.
    if (words.has('CAL') && hasVoltage) shown.delete('LB');
    for (const { word, ms = debounceMs } of briefWords.filter(({ models }) => models.test(model))) {
      const since = this.#since.get(word) ?? now;
      if (words.has(word)) this.#since.set(word, since);
      else this.#since.delete(word);
      if ((onMains ?? testing) && now - since < ms) shown.delete(word);
    }

    if (status) {
      // The text may name several faults, so it is not cut to the length of a name.
      const fault = variables.get('ups.alarm')?.split(' ').map(plainText).join(' ').trim() || null;
      readings.set('flag/mains', onMains).set('text/status', status);
      readings.set('text/fault', shown.has('ALARM') ? fault : 'OK');
      for (const channel of statusWords) readings.set(keyOf(channel), shown.has(channel.word));
    }
    return { variables, words, onMains };
  }

  #trustedInputVoltage(words: ReadonlySet<string>, variables: Variables): boolean | undefined {
    const hasVoltage = hasInputVoltage(variables);
    if (hasVoltage) this.#measuresInput = true;
    else if (hasVoltage === false && words.has('OL') && !words.has('DISCHRG') && !words.has('OB'))
      this.#measuresInput ??= false;
    return this.#measuresInput === false ? undefined : hasVoltage;
  }
}
