type Naming = (name: string) => string;

const lowerFirst: Naming = (name) => name.replace(/^[A-Z](?=.)/, (letter) => letter.toLowerCase());
const upperFirst: Naming = (name) => name.replace(/^[a-z](?=[a-z])|^_[a-z]/, (start) => start.toUpperCase());
const separated = (name: string, separator: string): string => name.replace(/(?<!^)(?=[A-Z])/g, separator);

/** `lower` and `upper` change the case of ASCII letters only, as fastjson2 does. */
const lower =
  (separator: string): Naming =>
  (name) =>
    separated(name, separator).replace(/[A-Z]/g, (letter) => letter.toLowerCase());
const upper =
  (separator: string): Naming =>
  (name) =>
    separated(name, separator).replace(/[a-z]/g, (letter) => letter.toUpperCase());
/** Capitalises the first letter and separates the words. Consecutive capitals, as in `URL`, count as one word. */
const capitalised =
  (separator: string): Naming =>
  (name) =>
    upperFirst(name.replace(/(?<!^)(?=[A-Z][^A-Z])|(?<=[a-z])(?=[A-Z]{2})/g, separator));

/** The function that renames a field, for each constant of fastjson2's `PropertyNamingStrategy`. */
export const NAMINGS: ReadonlyMap<string, Naming> = new Map(
  Object.entries({
    CamelCase: (name: string) => (/^.[A-Z]/.test(name) ? name : lowerFirst(name)),
    CamelCase1x: lowerFirst,
    PascalCase: upperFirst,
    SnakeCase: lower('_'),
    KebabCase: lower('-'),
    UpperCase: (name: string) => name.toUpperCase(),
    LowerCase: (name: string) => name.toLowerCase(),
    UpperCamelCaseWithSpaces: capitalised(' '),
    UpperCamelCaseWithUnderScores: capitalised('_'),
    UpperCamelCaseWithDashes: capitalised('-'),
    UpperCamelCaseWithDots: capitalised('.'),
    UpperCaseWithUnderScores: upper('_'),
    UpperCaseWithDashes: upper('-'),
    UpperCaseWithDots: upper('.'),
    LowerCaseWithUnderScores: lower('_'),
    LowerCaseWithDashes: lower('-'),
    LowerCaseWithDots: lower('.'),
  }),
);
