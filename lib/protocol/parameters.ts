import { quote } from '../support/quote';

/** The parameters of a Dubbo URL. */
export type Parameters = Readonly<Record<string, string>>;

/** Dubbo parameters, as in a Dubbo URL. A key such as `find.timeout` applies to the method `find` only. */
export type ParametersInit = Readonly<Record<string, string | number | boolean | undefined>>;

/** Reads the option `parameters`. Its errors never include a value, because that may be a secret. */
export function readParameters(given: ParametersInit | undefined): Parameters {
  if (given === undefined) return {};
  if (typeof given !== 'object' || given === null || Symbol.iterator in given)
    throw new TypeError('The option parameters must be a plain object');
  const entries = Object.entries(given).filter(([, value]) => value !== undefined);
  for (const [key, value] of entries) {
    if (!['string', 'number', 'boolean'].includes(typeof value))
      throw new TypeError(`The parameter ${quote(key)} must be a string, a number or a boolean`);
  }
  return Object.fromEntries(entries.map(([key, value]) => [key, String(value)]));
}

/** As Java's `Boolean.parseBoolean`, but an empty value counts as unset. */
export function readFlag(text: string | undefined): boolean | undefined {
  return text ? text.trim().toLowerCase() === 'true' : undefined;
}

/** Returns undefined if the text is not a whole number. */
export function readInteger(text: string | undefined): number | undefined {
  return text !== undefined && /^\s*-?\d+\s*$/.test(text) ? Number(text) : undefined;
}

/** Dubbo never publishes a parameter whose key begins with a dot. */
export function isHiddenKey(key: string): boolean {
  return key.startsWith('.');
}

export function withoutKeys(parameters: Parameters, isUnwanted: (key: string) => boolean): Parameters {
  return Object.fromEntries(Object.entries(parameters).filter(([key]) => !isUnwanted(key)));
}
