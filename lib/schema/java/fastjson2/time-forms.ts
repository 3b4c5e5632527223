/**
 * For each class, the first Dubbo release whose fastjson2 reads it as text. Earlier releases need another
 * form. For `OffsetDateTime`, this applies only to a field that has a format.
 */
const FIRST_AS_TEXT = Object.entries({
  'java.time.Duration': '3.2.3',
  'java.time.OffsetDateTime': '3.2.10',
  'java.time.Period': '3.2.14',
  'java.time.Year': '3.3.7',
  'java.time.YearMonth': '3.3.7',
  'java.time.MonthDay': '3.3.7',
});
/** The release that is assumed if a peer does not report one. It is the last that prefers fastjson2. */
const USUAL_RELEASE = '3.2.19';

/** The classes that a release of Dubbo does not read as text. */
export function classesNotAsText(release = ''): string[] {
  const known = /^\d+\.\d+\.\d+/.exec(release)?.[0] ?? USUAL_RELEASE;
  return FIRST_AS_TEXT.filter(([, first]) => known.localeCompare(first, 'en', { numeric: true }) < 0).map(
    ([name]) => name,
  );
}

export const USUALLY_NOT_AS_TEXT: readonly string[] = classesNotAsText();

/** Whether the declarations mention a class whose encoding depends on the peer's Dubbo release. */
export function dependsOnRelease(declarations: object): boolean {
  const text = JSON.stringify(declarations);
  return FIRST_AS_TEXT.some(([name]) => text.includes(name));
}
