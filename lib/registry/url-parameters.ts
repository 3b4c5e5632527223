import { isSecretKey } from '../protocol/credentials';
import type { Parameters } from '../protocol/parameters';
import { TAG_KEY } from '../protocol/tags';
import { quote } from '../support/quote';

const BAD_KEY = /^$|[&;=?#%\s\p{Cc}]/u;
const BAD_NAME = /[&=?#%\s\p{Cc}]/u;
const BAD_VALUE = /[&;?#%\p{Cc}]/u;
/** These also go into paths, headers and the keys of rules. */
const NAMING_KEYS = ['application', 'interface', 'group', 'version', TAG_KEY];

/** Returns the parameters that have a value. Throws for one with a separator, because Dubbo URLs have no escapes. */
export function urlParameters(given: Readonly<Record<string, string | number | undefined>>): Parameters {
  const entries = Object.entries(given).flatMap(([key, value]) =>
    value === undefined || value === '' ? [] : [[key, String(value)]],
  );
  for (const [key, value] of entries) {
    if (BAD_KEY.test(key)) throw unfit(`parameter ${quote(key)}`);
    const isBad = (NAMING_KEYS.includes(key) ? BAD_NAME : BAD_VALUE).test(value);
    if (isBad || (key === 'application' && value.includes(',')))
      throw unfit(isSecretKey(key) ? key : `${key} ${quote(value)}`);
  }
  return Object.fromEntries(entries);
}

function unfit(subject: string): Error {
  return new Error(`The ${subject} cannot go in a Dubbo URL: it holds white space or a separator`);
}
