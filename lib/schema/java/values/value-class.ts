import { kindOf, mismatch } from '../../value-error';

export type Fields = Record<string, never>;

/** A JDK class that is one JavaScript value, though Java may send it as an object. */
export interface ValueClass {
  /** The class that Hessian names. */
  readonly wireName: string;
  /** Field names with their Java types. */
  readonly fields: Readonly<Record<string, string>>;
  /** Throws for a value that is not of this class. */
  toFields(value: unknown): Record<string, unknown>;
  fromFields(fields: Fields): string | Date;
}

/** Converts a value to the form in which Java would send it back. Throws if it is not valid for the class. */
export function normalForm(value: unknown, { fromFields, toFields }: ValueClass): string | Date {
  return fromFields(toFields(value) as Fields);
}

export const MAX_DIGITS = 10_000;

/** A class whose value is text of one pattern. A `Date` is taken as its time in UTC. */
export function textual(
  wireName: string,
  fields: ValueClass['fields'],
  [pattern, example]: [string, string],
  toFields: (groups: string[], text: string) => Record<string, unknown>,
  fromFields: (fields: Fields) => string,
): ValueClass {
  const form = new RegExp(`^(?:${pattern})$`);
  return {
    wireName,
    fields,
    fromFields,
    toFields(value) {
      const text = textOf(value);
      const match = typeof text === 'string' && text.length <= MAX_DIGITS && form.exec(text);
      if (!match) throw mismatch(`text such as "${example}"`, value);
      return toFields(match.slice(1), text);
    },
  };
}

/** Converts a `Date` or a number to text. Returns anything else unchanged. */
function textOf(value: unknown): unknown {
  if (kindOf(value) === 'Date' && !Number.isNaN(Number(value))) return (value as Date).toISOString();
  return typeof value === 'bigint' || Number.isFinite(value) ? String(value) : value;
}
