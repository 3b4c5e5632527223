/**
 * fastjson2 reads these classes as text from some version on, and only in another form before it. Each has the first
 * Dubbo release that comes with that version. For an `OffsetDateTime` that holds only if its field has a format.
 */
const FIRST_AS_TEXT = Object.entries({
  'java.time.Duration': '3.2.3',
  'java.time.OffsetDateTime': '3.2.10',
  'java.time.Period': '3.2.14',
  'java.time.Year': '3.3.7',
  'java.time.YearMonth': '3.3.7',
  'java.time.MonthDay': '3.3.7',
});
/** The last to prefer fastjson2. It stands for a peer that does not say its release. */
const USUAL_RELEASE = '3.2.19';

/** The classes that a release of Dubbo does not read as text. */
export function classesNotAsText(release = ''): string[] {
  const known = /^\d+\.\d+\.\d+/.exec(release)?.[0] ?? USUAL_RELEASE;
  return FIRST_AS_TEXT.filter(([, first]) => known.localeCompare(first, 'en', { numeric: true }) < 0).map(
    ([name]) => name,
  );
}

export const USUALLY_NOT_AS_TEXT: readonly string[] = classesNotAsText();

/** Whether some declarations name one of those classes. */
export function dependsOnRelease(declarations: object): boolean {
  const text = JSON.stringify(declarations);
  return FIRST_AS_TEXT.some(([name]) => text.includes(name));
}
