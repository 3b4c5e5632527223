import { integerFromText, numberFromText } from './number-text';
import { atKey, describeValue, ValueError } from './value-error';

const USUAL_SPELLING = /^(?:0|-?[1-9]\d*|true|false)$/;

/**
 * Throws if a map has the same number or boolean key twice with different values. `"1"`, `"01"` and `1n` are
 * all sent as the same key.
 */
export function checkDistinctKeys(keys: readonly unknown[], map: object, isMap: boolean): void {
  if (keys.every((key) => typeof key === typeof keys[0] && isSpeltAsUsual(key))) return;
  const valueAt = (key: unknown): unknown =>
    isMap ? (map as Map<unknown, unknown>).get(key) : (map as Record<string, unknown>)[key as string];
  const spellings = new Map<string, unknown>();
  for (const key of keys.filter((each) => valueAt(each) !== undefined)) {
    const meaning = String(numberFromText(integerFromText(key)));
    if (spellings.has(meaning) && valueAt(spellings.get(meaning)) !== valueAt(key))
      throw atKey(
        new ValueError(`is given twice, also as ${describeValue(spellings.get(meaning))}`),
        String(key),
      );
    spellings.set(meaning, key);
  }
}

const isSpeltAsUsual = (key: unknown): boolean => typeof key !== 'string' || USUAL_SPELLING.test(key);

/**
 * Converts the keys `"true"` and `"false"` to booleans. Any other key is returned unchanged, and the type
 * check then refuses it.
 */
export const booleanFromKey = (key: unknown): unknown =>
  key === 'true' || key === 'false' ? key === 'true' : key;
