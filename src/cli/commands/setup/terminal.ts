import * as prompts from '@clack/prompts';
import { printable } from '../../../util/text.js';

export interface Choice<T> {
  value: T;
  label: string;
  hint?: string;
}

function answered<T>(answer: T): Exclude<T, symbol> {
  if (typeof answer === 'symbol') throw new Error('Stopped. Nothing was changed.');
  return answer as Exclude<T, symbol>;
}

const shown = (choices: readonly Choice<string>[]) =>
  choices.map((choice) => ({ ...choice, label: printable(choice.label) }));

/** Questions for a person. Each throws on Ctrl-C. */
export const terminal = {
  say: (...lines: string[]): void => prompts.log.message(lines.map(printable)),

  async choose<T extends string>(message: string, choices: readonly Choice<T>[]): Promise<T> {
    return answered(await prompts.select({ message, options: shown(choices) })) as T;
  },

  async chooseAny(message: string, choices: readonly Choice<string>[]): Promise<string[]> {
    return answered(await prompts.multiselect({ message, options: shown(choices), required: false }));
  },

  /** `problem` says what is wrong with an answer. */
  async text(message: string, initialValue = '', problem?: (answer: string) => string | undefined): Promise<string> {
    const validate = (answer = ''): string | undefined => problem?.(answer.trim());
    return answered(await prompts.text({ message, initialValue, validate })).trim();
  },

  password: async (message: string): Promise<string> => answered(await prompts.password({ message })) ?? '',
};

export type Terminal = typeof terminal;
