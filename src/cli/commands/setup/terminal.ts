import * as prompts from '@clack/prompts';
import { printable } from '../../../util/text.js';

export interface Choice<T> {
  value: T;
  label: string;
  hint?: string;
}

function throwIfCancelled<T>(answer: T): Exclude<T, symbol> {
  if (typeof answer === 'symbol') throw new Error('Stopped. Nothing was changed.');
  return answer as Exclude<T, symbol>;
}

const withPrintableLabels = (choices: readonly Choice<string>[]) =>
  choices.map((choice) => ({ ...choice, label: printable(choice.label) }));

/** Interactive prompts. Each throws on Ctrl-C. */
export const terminal = {
  say: (...lines: string[]): void => prompts.log.message(lines.map(printable)),

  async choose<T extends string>(message: string, choices: readonly Choice<T>[]): Promise<T> {
    return throwIfCancelled(await prompts.select({ message, options: withPrintableLabels(choices) })) as T;
  },

  async chooseAny(message: string, choices: readonly Choice<string>[]): Promise<string[]> {
    return throwIfCancelled(
      await prompts.multiselect({ message, options: withPrintableLabels(choices), required: false }),
    );
  },

  /** `problem` says what is wrong with an answer. */
  async text(message: string, initialValue = '', problem?: (answer: string) => string | undefined): Promise<string> {
    const validate = (answer = ''): string | undefined => problem?.(answer.trim());
    return throwIfCancelled(await prompts.text({ message, initialValue, validate })).trim();
  },

  password: async (message: string): Promise<string> => throwIfCancelled(await prompts.password({ message })) ?? '',
};

export type Terminal = typeof terminal;
