import type { TransportLogger } from '../../support/logger';
import { quote } from '../../support/quote';
import { warnOnce } from '../../support/warn-once';
import { hintFor } from './option-hints';
import { type OptionKind, REFUSED, shown } from './option-kinds';

/** Has every key of the options' type, so an option cannot be added without saying what it takes. */
export type OptionTable<Options> = { readonly [Key in keyof Required<Options>]: OptionKind };

/** To ignore one of these would leave a port or a connection less safe than its owner believes. */
const SECURITY_WORDS =
  /credential|\b(ssl|m?tls|secure|(ca)?cert)|(ssl|tls)\b|^(ca|ca (file|path)|(private )?key|pfx|auth|token|reject unauthorized)$/;

/** By its words, or the "ssL" of `accessLog` would count. */
function impliesSecurity(key: string): boolean {
  return SECURITY_WORDS.test(key.replace(/(?<=[a-z])(?=[A-Z])|[_-]/g, ' ').toLowerCase());
}

/**
 * A copy of the options, with each value as it is meant.
 * @throws TypeError that names the option.
 */
export function readOptions<Options extends object>(
  options: Options,
  table: OptionTable<Options>,
  logger: TransportLogger,
  prefix = '',
): Options {
  if (typeof options !== 'object' || options === null || Array.isArray(options))
    throw new TypeError(`The options must be an object; got ${shown(options)}`);
  for (const [key, value] of Object.entries(options)) {
    if (Object.hasOwn(table, key) || value == null) continue;
    const unknown = `The option ${quote(prefix + key)} is not known`;
    if (impliesSecurity(key) && value !== false)
      throw new TypeError(`${unknown}, and secures nothing. The options for that are tls and auth`);
    warnOnce(logger, `${unknown}, and is ignored${hintFor(key, Object.keys(table), prefix)}`);
  }
  const meant: Record<string, unknown> = {};
  for (const [key, kind] of Object.entries<OptionKind>(table)) {
    const value = readOption(options[key as keyof Options], kind, prefix + key, logger);
    if (value !== undefined) meant[key] = value;
  }
  return meant as Options;
}

/**
 * As `readOptions`, for the options that come with a call: it looks only at the keys that are given, and leaves
 * unknown ones to `NameCheck`. `null` clears what the stub has set. Gives nothing if none of the table's is given.
 */
export function readGivenOptions<Options extends object>(
  options: Options,
  table: OptionTable<Options>,
  logger: TransportLogger,
): Options | undefined {
  let meant: Partial<Options> | undefined;
  for (const key in options) {
    if (options[key] === undefined || !Object.hasOwn(table, key)) continue;
    (meant ??= {} as Partial<Options>)[key] = readOption(options[key], table[key], key, logger) as never;
  }
  return meant as Options | undefined;
}

function readOption(given: unknown, kind: OptionKind, name: string, logger: TransportLogger): unknown {
  const value = given == null ? undefined : kind.read(given, { name, logger });
  if (value === REFUSED)
    throw new TypeError(`The option ${name} must be ${kind.expected}; got ${shown(given)}`);
  return value;
}

/** An option that holds options. */
export function nested<Options extends object>(table: OptionTable<Options>): OptionKind {
  return {
    expected: `an object with ${Object.keys(table).join(', ')}`,
    read: (value, { name, logger }) =>
      typeof value === 'object' && !Array.isArray(value)
        ? readOptions(value as Options, table, logger, `${name}.`)
        : REFUSED,
  };
}
