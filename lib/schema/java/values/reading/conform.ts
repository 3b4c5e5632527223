import { longPresenter, shortestFloat } from '../../../scalars';
import { isRecord, kindOf, mismatch } from '../../../value-error';
import type { JavaType } from '../../definition/java-type';
import { isSqlDate } from '../../definition/jdk-classes';
import { isScalar, SCALAR_CHECKS } from '../java-scalars';
import { origins } from '../origins';
import type { ValueContext } from '../value-stream';
import { converted } from './conversions';

/**
 * Checks a received value and converts it to the declared type, so that its JavaScript type never depends on
 * the sender.
 */
export function conform(value: unknown, type: JavaType, context: ValueContext): unknown {
  if (type.kind === 'any') return value;
  if (type.kind === 'void') return undefined;
  if (value === null && !type.isPrimitive) return null;
  if (type.kind === 'optional') return conform(value, type.item, context);
  // No check is needed, because the readers never create an invalid Date.
  if (type.kind === 'date' && value instanceof Date) return value;
  if (isScalar(type)) {
    const checked = SCALAR_CHECKS[type.kind](converted(value, type.kind));
    if (type.kind === 'float') return shortestFloat(checked as number);
    return type.kind === 'long' ? longPresenter(context.longs)(checked as number | bigint) : checked;
  }
  if (type.kind === 'value') {
    if (isSqlDate(type.name)) return conform(value, context.types.of('java.util.Date'), context);
    const given = typeof value === 'boolean' && type.name.startsWith('java.math.') ? Number(value) : value;
    type.valueClass.toFields(given);
    return typeof given === 'number' || typeof given === 'bigint' ? String(given) : given;
  }
  if (!hasForm(value, type)) throw mismatch(`a ${type.name}`, value);
  return value;
}

function hasForm(value: unknown, type: JavaType): boolean {
  if (type.kind === 'list') return Array.isArray(value);
  if (type.kind === 'map') return isRecord(value) || kindOf(value) === 'Map';
  if (type.kind === 'enum') return typeof value === 'string';
  if (type.kind !== 'object') return false;
  // An interface or an undeclared class accepts any value, because its form is not known.
  return isRecord(value) || !type.fields() || origins.get(value as object)?.type?.name === type.name;
}
