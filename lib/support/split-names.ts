/** The items of a list with commas, without blanks. */
export function splitNames(text = ''): string[] {
  return text.split(',').flatMap((name) => name.trim() || []);
}
