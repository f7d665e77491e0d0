import { keyOf, type Value } from '../../model/channel.js';
import { statusWords } from './table.js';

/** On mains, these APC models falsely report a low or worn battery for a few seconds, many times a day. */
const spuriousAlarms = { models: /\bBX\d+MI\b/, words: ['LB', 'RB'], debounceMs: 35_000 };

/** Turns the words of `ups.status` into flags and alarms. */
export class StatusDecoder {
  readonly #since = new Map<string, number>();

  update(status: string, model: string, now: number, readings: Map<string, Value>): void {
    const words = new Set(status.split(' '));
    // A calibration runs on the battery, and says nothing of the mains.
    if (words.has('CAL')) words.delete('OB');
    const mains = words.has('OB') ? false : words.has('OL') || null;
    for (const word of spuriousAlarms.models.test(model) ? spuriousAlarms.words : []) {
      const since = this.#since.get(word) ?? now;
      if (words.has(word)) this.#since.set(word, since);
      else this.#since.delete(word);
      if (mains && now - since < spuriousAlarms.debounceMs) words.delete(word);
    }
    readings.set('flag/mains', mains).set('text/status', status);
    for (const channel of statusWords) readings.set(keyOf(channel), words.has(channel.word));
  }
}
