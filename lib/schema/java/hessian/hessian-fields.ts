import { erasedField, javaType, oncePerType, type TypeOfKind } from '../definition/java-type';
import { isSqlDate } from '../definition/jdk-classes';
import type { SentField, SentFields } from '../values/sent-field';

const isUuid = ({ type }: SentField): number => Number(type.name === 'java.util.UUID');

/** A UUID goes last, as Hessian's reader in Dubbo 3.2 misreads the shared references that follow one. */
export const hessianFields: SentFields = oncePerType((type: TypeOfKind<'object'>) =>
  [...type.fields()!]
    .map(([name, declared]): SentField => {
      // Java sends a plain date for a field of one of `java.sql`'s classes.
      const isDate = isSqlDate(erasedField(type, name).name) && declared.kind === 'value';
      return {
        name,
        wireName: name,
        type: isDate ? javaType({ kind: 'date', name: declared.name }) : declared,
      };
    })
    .sort((first, second) => isUuid(first) - isUuid(second)),
);
