import { isArrayName, sourceSpelling } from '../definition/java-type';

const SHORT_NAMES = new Map(
  Object.entries({ 'java.lang.String': 'string', 'java.lang.Object': 'object', 'java.util.Date': 'date' }),
);
const LONG_NAMES = new Map([...SHORT_NAMES].map(([long, short]) => [short, long]));

/** Returns Hessian's name for a class, such as `[[int` for `[[I`. */
export function toHessianName(className: string): string {
  if (!isArrayName(className)) return className;
  const element = sourceSpelling(className).replaceAll('[]', '');
  return className.slice(0, className.lastIndexOf('[') + 1) + (SHORT_NAMES.get(element) ?? element);
}

/** Converts a Hessian name to its spelling in Java source, such as `int[][]` for `[[int`. */
export function fromHessianName(name: string): string {
  const element = name.replace(/^\[+/, '');
  return element === name
    ? name
    : (LONG_NAMES.get(element) ?? element) + '[]'.repeat(name.length - element.length);
}
