import type { TransportLogger } from '../../support/logger';
import { quote } from '../../support/quote';
import { splitNames } from '../../support/split-names';

/** What an option takes. Values often come from the environment, so each kind also reads its text form. */
export interface OptionKind {
  /** Describes a valid value, for the error "The option x must be …". */
  readonly expected: string;
  /** Returns the parsed value, or `REFUSED` if the value is not valid. */
  read(value: unknown, place: OptionPlace): unknown;
}

export interface OptionPlace {
  /** The option's full name, such as `cors.maxAge`. */
  readonly name: string;
  readonly logger: TransportLogger;
}

export const REFUSED = Symbol('refused');

const FLAG_WORDS = new Map([
  ...['true', '1', 'yes', 'on'].map((word) => [word, true] as const),
  ...['false', '0', 'no', 'off'].map((word) => [word, false] as const),
]);

function kind(expected: string, read: OptionKind['read']): OptionKind {
  return { expected, read };
}

/** Treats blank text as not set, because an environment variable may be defined but empty. */
function blankIsUnset(expected: string, read: OptionKind['read']): OptionKind {
  return kind(expected, (value, place) =>
    typeof value === 'string' && value.trim() === '' ? undefined : read(value, place),
  );
}

function numeric(expected: string, fits: (value: number) => boolean): OptionKind {
  return blankIsUnset(expected, (value) => {
    const isNumeral = typeof value === 'string' && /^(\d+(\.\d+)?(e\d+)?|Infinity)$/.test(value.trim());
    const number = isNumeral ? Number(value) : value;
    return typeof number === 'number' && fits(number) ? number : REFUSED;
  });
}

export const FLAG = blankIsUnset('true or false', (value) => {
  if (typeof value === 'boolean') return value;
  if (typeof value === 'object') return REFUSED;
  return FLAG_WORDS.get(String(value).trim().toLowerCase()) ?? REFUSED;
});

export const AMOUNT = numeric('a number, 0 or more', (value) => value >= 0);
export const CAPACITY = numeric('a number, 1 or more', (value) => value >= 1);
export const PORT = numeric(
  'a port, from 1 to 65535',
  (value) => Number.isInteger(value) && value >= 1 && value <= 65535,
);
export const DELAY = numeric('a number of ms, 0 or more', (value) => value >= 0);
export const TIME_LIMIT = kind('a number of ms, or 0 for no limit', (value, place) => {
  const ms = DELAY.read(value, place);
  return ms === 0 ? Infinity : ms;
});

export const TEXT = kind('text', (value) => (typeof value === 'string' ? value : REFUSED));
/**
 * Text, or a whole number that becomes text. YAML and JSON turn a version or a tag such as 2 into a number.
 */
export const LABEL = kind('text', (value) =>
  typeof value === 'string' || Number.isInteger(value) ? String(value) : REFUSED,
);
export const FUNCTION = kind('a function', (value) => (typeof value === 'function' ? value : REFUSED));
export const OBJECT = kind('an object', (value) =>
  typeof value === 'object' && !Array.isArray(value) ? value : REFUSED,
);
export const LIST = kind('a list', (value) => (Array.isArray(value) ? value : REFUSED));
/** Accepts false as "not set", as in `tls: isProduction && { key, cert }`. */
export const OFF = kind('false', (value, place) => (FLAG.read(value, place) ? REFUSED : undefined));
/** A list of strings, or one string with commas, as an environment variable has it. */
export const WORDS = blankIsUnset('text, or a list of such', (value, place) =>
  typeof value === 'string' ? splitNames(value) : listOf(TEXT).read(value, place),
);

export function choice(...choices: readonly string[]): OptionKind {
  return blankIsUnset(`one of ${choices.join(', ')}`, (value) => {
    const word = typeof value === 'object' ? undefined : String(value).trim().toLowerCase();
    return choices.find((each) => each.toLowerCase() === word) ?? REFUSED;
  });
}

export function instanceOf(type: abstract new (...args: never[]) => unknown): OptionKind {
  return kind(`a ${type.name}`, (value) => (value instanceof type ? value : REFUSED));
}

export function listOf(item: OptionKind): OptionKind {
  return kind(`a list, each ${item.expected}`, (value, place) => {
    if (!Array.isArray(value)) return REFUSED;
    const items = value.map((each) => (each == null ? REFUSED : (item.read(each, place) ?? REFUSED)));
    return items.includes(REFUSED) ? REFUSED : items;
  });
}

/** Reads a value with the first of these kinds that accepts it. */
export function either(...kinds: readonly OptionKind[]): OptionKind {
  return kind(kinds.map(({ expected }) => expected).join(', or '), (value, place) => {
    for (const each of kinds) {
      const parsed = each.read(value, place);
      if (parsed !== REFUSED) return parsed;
    }
    return REFUSED;
  });
}

export function oneOrMore(item: OptionKind): OptionKind {
  return { ...either(item, listOf(item)), expected: `${item.expected}, or a list of such` };
}

/**
 * Describes a refused value for an error message. Long or unusual text is hidden, because it may be a
 * misplaced secret.
 */
export function describeRefused(value: unknown): string {
  if (typeof value === 'string') return /^[\w .,+-]{0,12}$/.test(value) ? quote(value) : 'other text';
  if (typeof value === 'object') return Array.isArray(value) ? 'a list' : 'an object';
  return typeof value === 'function' ? 'a function' : String(value);
}
