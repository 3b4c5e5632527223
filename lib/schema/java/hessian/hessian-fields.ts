import {
  erasedField,
  type JavaType,
  javaType,
  lineageOf,
  oncePerType,
  type TypeOfKind,
} from '../definition/java-type';
import { isSqlDate } from '../definition/jdk-classes';
import type { SentField, SentFields } from '../values/sent-field';

/**
 * The Hessian reader in Dubbo 3.2 gives a UUID no reference number, so it misreads references to every later
 * value.
 */
export const UUID = 'java.util.UUID';

const isUuid = ({ type }: SentField): number => Number(type.name === UUID);

/**
 * Returns the fields in the order that we write them. UUIDs go last, so that few shared values follow one.
 */
export const hessianFields: SentFields = oncePerType((type: TypeOfKind<'object'>) =>
  [...type.fields()!]
    .map(([name, declared]): SentField => ({
      name,
      wireName: name,
      type: asSent(declared, erasedField(type, name)),
    }))
    .sort((first, second) => isUuid(first) - isUuid(second)),
);

/**
 * Returns the fields in the order that Java writes them. A parent's fields come first, and the fields of each
 * class are reversed. Primitives and `java.lang` types other than `Object` come after all the others.
 */
export const fieldsInJavaOrder: SentFields = oncePerType((type: TypeOfKind<'object'>) => {
  const backwards = lineageOf(type)
    .reverse()
    .flatMap((each) => [...(each.fields()?.keys() ?? [])].reverse());
  const order = new Map([...new Set(backwards)].map((name, index) => [name, index]));
  const rank = ({ name }: SentField): number => {
    const erased = erasedField(type, name);
    const isSimple = erased.isPrimitive || /^java\.lang\.(?!Object$)/.test(erased.name);
    return order.get(name)! + (isSimple ? order.size : 0);
  };
  return [...hessianFields(type)].sort((first, second) => rank(first) - rank(second));
});

/** Returns the type to send a field as. Java sends a plain date for a field of a `java.sql` date class. */
function asSent(type: JavaType, erased: JavaType): JavaType {
  return type.kind === 'value' && isSqlDate(erased.name) ? javaType({ kind: 'date', name: type.name }) : type;
}
