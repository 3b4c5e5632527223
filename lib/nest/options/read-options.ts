import type { TransportLogger } from '../../support/logger';
import { quote } from '../../support/quote';
import { warnOnce } from '../../support/warn-once';
import { hintFor } from './option-hints';
import { type OptionKind, REFUSED, describeRefused } from './option-kinds';

/**
 * The kind of each option. It must have every key of `Options`, so a new option does not compile without an
 * entry.
 */
export type OptionTable<Options> = { readonly [Key in keyof Required<Options>]: OptionKind };

/**
 * An unknown option with one of these words fails the start. Ignoring it would leave the connection less
 * secure than the user thinks.
 */
const SECURITY_WORDS =
  /credential|\b(ssl|m?tls|secure|(ca)?cert)|(ssl|tls)\b|^(ca|ca (file|path)|(private )?key|pfx|auth|token|reject unauthorized)$/;

/** Matches whole words of the key. Otherwise the "ssL" in `accessLog` would match. */
function impliesSecurity(key: string): boolean {
  return SECURITY_WORDS.test(key.replace(/(?<=[a-z])(?=[A-Z])|[_-]/g, ' ').toLowerCase());
}

/**
 * Checks the options, and returns a copy with the parsed values.
 * @throws TypeError that names the option.
 */
export function readOptions<Options extends object>(
  options: Options,
  table: OptionTable<Options>,
  logger: TransportLogger,
  prefix = '',
): Options {
  if (typeof options !== 'object' || options === null || Array.isArray(options))
    throw new TypeError(`The options must be an object; got ${describeRefused(options)}`);
  for (const [key, value] of Object.entries(options)) {
    if (Object.hasOwn(table, key) || value == null) continue;
    const unknown = `The option ${quote(prefix + key)} is not known`;
    if (impliesSecurity(key) && value !== false)
      throw new TypeError(`${unknown}, and secures nothing. The options for that are tls and auth`);
    warnOnce(logger, `${unknown}, and is ignored${hintFor(key, Object.keys(table), prefix)}`);
  }
  const parsed: Record<string, unknown> = {};
  for (const [key, kind] of Object.entries<OptionKind>(table)) {
    const value = readOption(options[key as keyof Options], kind, prefix + key, logger);
    if (value !== undefined) parsed[key] = value;
  }
  return parsed as Options;
}

/**
 * Like `readOptions`, but fast enough for each call: it reads only the keys that are given, and leaves
 * unknown keys to `NameCheck`. `null` clears the stub's value. Returns undefined if no option of the table is
 * given.
 */
export function readGivenOptions<Options extends object>(
  options: Options,
  table: OptionTable<Options>,
  logger: TransportLogger,
): Options | undefined {
  let parsed: Partial<Options> | undefined;
  for (const key in options) {
    if (options[key] === undefined || !Object.hasOwn(table, key)) continue;
    (parsed ??= {} as Partial<Options>)[key] = readOption(options[key], table[key], key, logger) as never;
  }
  return parsed as Options | undefined;
}

function readOption(given: unknown, kind: OptionKind, name: string, logger: TransportLogger): unknown {
  const value = given == null ? undefined : kind.read(given, { name, logger });
  if (value === REFUSED)
    throw new TypeError(`The option ${name} must be ${kind.expected}; got ${describeRefused(given)}`);
  return value;
}

/** Returns a copy without the keys whose value is undefined. */
export function withoutUnset<Options extends object>(options: Options): Options {
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)) as Options;
}

/** The kind for an option whose value is an object of options. */
export function nested<Options extends object>(table: OptionTable<Options>): OptionKind {
  return {
    expected: `an object with ${Object.keys(table).join(', ')}`,
    read: (value, { name, logger }) =>
      typeof value === 'object' && !Array.isArray(value)
        ? readOptions(value as Options, table, logger, `${name}.`)
        : REFUSED,
  };
}
