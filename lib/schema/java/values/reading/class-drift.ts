import { EventChannel } from '../../../../support/events';
import { quote } from '../../../../support/quote';
import type { JavaTypes } from '../../definition/java-types';
import type { ValueContext } from '../value-stream';
import { INHERITED_MESSAGE } from '../sent-field';

interface ClassDrift {
  readonly className: string;
  /** The declared fields that did not arrive. */
  readonly missing: readonly string[];
  /** The fields that arrived, and are not declared. */
  readonly unknown: readonly string[];
}

const MAX_NAMES = 10;
/** Every exception has these, and no declaration does. */
const THROWABLE_FIELDS = ['detailMessage', INHERITED_MESSAGE, 'cause', 'stackTrace', 'suppressedExceptions'];

const list = (names: readonly string[]): string => names.map(quote).join(', ');
const drifts = new EventChannel<ClassDrift>('java-class-drift', ({ className, missing, unknown }) => ({
  level: 'warn',
  text:
    `${className} arrived without ${list(missing)} and with ${list(unknown)}, which its definition lacks. ` +
    'If a field has been renamed, in Java or by an annotation, its value is lost; generate the definition again',
}));

const reported = new WeakMap<JavaTypes, Set<string>>();

export const isThrowableField = (name: string): boolean => THROWABLE_FIELDS.includes(name);

/**
 * Warns that a field may have been renamed, once for each class of a definition. It warns only if fields are
 * both missing and unknown, because adding or removing a field is normal.
 */
export function reportDrift(
  { className, missing, unknown }: ClassDrift,
  { types, logger }: ValueContext,
): void {
  if (!logger || missing.length === 0 || unknown.length === 0 || reported.get(types)?.has(className)) return;
  reported.set(types, (reported.get(types) ?? new Set<string>()).add(className));
  drifts.publish(
    { className, missing: missing.slice(0, MAX_NAMES), unknown: unknown.slice(0, MAX_NAMES) },
    logger,
  );
}
