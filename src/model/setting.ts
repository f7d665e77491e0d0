import { parseBoolean, parseDecimal, quote, withoutUnit } from '../util/text.js';
import { formatNumber, type Visibility } from './channel.js';

export interface NumberControl {
  type: 'number';
  min: number;
  max: number;
  /** What a slider moves by. */
  step: number;
  unit: string;
  /** Fractions are refused. */
  whole?: boolean;
  /** 0 is accepted below `min`, and means "no limit". */
  zeroClears?: boolean;
}

/** What a setting accepts. Choices are lower-case words, and none may be `none`. */
export type Control =
  NumberControl | { type: 'choice'; choices: readonly string[] } | { type: 'switch' } | { type: 'button' };

/** A number, a choice's word, a switch's state, or `true` for a button's press. */
export type SettingValue = number | string | boolean;

/** Something that can be written. Unless it is a button, its value is read under the key `setting/<name>`. */
export interface Setting {
  name: string;
  label: string;
  control: Control;
  /** It can cut power or erase evidence, so no wildcard in `allow` matches it. */
  guarded?: boolean;
  /** Why it cannot be written, whatever `allow` says. It then only shows its value. */
  readOnly?: string;
  /** Why every write is refused. Unlike `readOnly`, this leaves it the entity that `allow` gives it. */
  refusal?: string;
  /** The key of the reading that it belongs to. */
  of?: string;
  /** It is a limit of the reading in `of`, whose scale and offset it shares. It has no entity unless it is allowed. */
  limit?: boolean;
  /** How its value shows while it is not allowed. Default `diagnostic`. */
  visibility?: Exclude<Visibility, 'primary'>;
}

/** A write that was turned down before anything was sent. The device stays online. */
export class Refusal extends Error {}

export function describeControl(control: Control): string {
  switch (control.type) {
    case 'number': {
      const range = `${formatNumber(control.min)} to ${formatNumber(control.max)} ${control.unit}`.trim();
      return `a ${control.whole ? 'whole ' : ''}number from ${range}${control.zeroClears ? ', or 0 to clear it' : ''}`;
    }
    case 'choice':
      return `one of ${control.choices.join(', ')}`;
    case 'switch':
      return 'ON or OFF';
    case 'button':
      return 'PRESS';
  }
}

export function inRange(control: NumberControl, value: number): boolean {
  return (value >= control.min && value <= control.max) || (value === 0 && control.zeroClears === true);
}

function interpret(control: Control, word: string): SettingValue | undefined {
  switch (control.type) {
    case 'number': {
      const value = parseDecimal(word);
      if (value === undefined || (control.whole && !Number.isInteger(value))) return undefined;
      return inRange(control, value) ? value : undefined;
    }
    case 'choice':
      return control.choices.find((choice) => choice === word);
    case 'switch':
      return parseBoolean(word);
    case 'button':
      return word === 'press' || word === 'true' ? true : undefined;
  }
}

/** In the config, a number may be written with its unit. */
export function withoutSettingUnit({ control }: Setting, text: string): string {
  return control.type === 'number' ? withoutUnit(text, [control.unit]) : text;
}

/** The value that `text` asks for. Anything else is refused, never clamped. */
export function parseSettingValue({ name, control }: Setting, text: string): SettingValue {
  const value = interpret(control, text.trim().toLowerCase());
  if (value === undefined) throw new Refusal(`${name} must be ${describeControl(control)}, not ${quote(text)}`);
  return value;
}
