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

/** Hessian's reader in Dubbo 3.2 gives an object of this class no number, and so misreads references to what follows it. */
export const UUID = 'java.util.UUID';

const isUuid = ({ type }: SentField): number => Number(type.name === UUID);

/** A UUID goes last, where it seldom comes before a shared value. */
export const hessianFields: SentFields = oncePerType((type: TypeOfKind<'object'>) =>
  [...type.fields()!]
    .map(([name, declared]): SentField => ({
      name,
      wireName: name,
      type: asSent(declared, erasedField(type, name)),
    }))
    .sort((first, second) => isUuid(first) - isUuid(second)),
);

/** Java's own order: parents' fields first, each class's backwards, and those of `java.lang` after all others. */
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

/** Java sends a plain date for a field of one of `java.sql`'s classes. */
function asSent(type: JavaType, erased: JavaType): JavaType {
  return type.kind === 'value' && isSqlDate(erased.name) ? javaType({ kind: 'date', name: type.name }) : type;
}
