import { KIB } from '../../../protocol/limits';
import { type JavaType, objectType, oncePerType, type TypeOfKind } from '../definition/java-type';
import { HESSIAN_PACKAGE, isJdkName, OPTIONALS } from '../definition/jdk-classes';
import { isThrowableField, reportDrift } from '../values/reading/class-drift';
import { type ClassReader, classReaders, END, OTHER } from '../values/reading/class-reader';
import { INHERITED_MESSAGE } from '../values/sent-field';
import type { ValueContext } from '../values/value-stream';
import { isProxy } from './collection-proxies';
import { hessianFields } from './hessian-fields';
import type { HessianInput } from './hessian-input';

export interface ClassDefinition {
  readonly name: string;
  readonly fields: readonly string[];
  /** For the type that it was last read as. */
  plan?: ReadPlan;
}

/** How the objects of one definition are read where one type is declared. */
export interface ReadPlan {
  readonly declared: JavaType;
  readonly definition: ClassDefinition;
  /** An `odd-enum` has fields besides its name. A `wrapper` stands for the value in it, and a `proxy` for a collection. */
  readonly form: 'object' | 'enum' | 'odd-enum' | 'maybe-enum' | 'value' | 'wrapper' | 'proxy';
  readonly type: JavaType;
  /** Its `$class`, where the declaration does not give it. */
  readonly tag: string | undefined;
  readonly fields: ReadonlyMap<string, JavaType> | undefined;
  readonly compiled: ClassReader<ReadPlan> | undefined;
  /** For each of the definition's fields, and the end. */
  readonly slots: readonly number[];
  /** The definition lacks some declared field. */
  readonly isPartial: boolean;
}

const MAX_CACHED_BYTES = 8 * KIB;
const NUMBER_HANDLES = ['Byte', 'Short', 'Float'].map((name) => `${HESSIAN_PACKAGE}.${name}Handle`);
export const readerOf = classReaders<ReadPlan>('hessian', hessianFields);
/** Peers define a class the same way in each message, so its bytes need only be compared. */
const lastFor = oncePerType((): { bytes?: Buffer; definition?: ClassDefinition } => ({
  bytes: undefined,
  definition: undefined,
}));

export function readDefinition(input: HessianInput, declared: JavaType): ClassDefinition {
  const last = lastFor(declared);
  if (last.bytes && input.takeAll(last.bytes)) return last.definition!;
  const start = input.skip(1);
  const name = input.string();
  const fields: string[] = [];
  for (let count = input.count(); count > 0; count--) fields.push(input.string());
  // Throwable's comes first.
  const message = fields.indexOf('detailMessage');
  if (message !== fields.lastIndexOf('detailMessage') && fields.includes('stackTrace'))
    fields[message] = INHERITED_MESSAGE;
  const definition = { name, fields, plan: undefined };
  // `Object` is one type for all services, whose classes differ.
  if (declared.kind !== 'any' && input.position - start <= MAX_CACHED_BYTES)
    Object.assign(last, { bytes: Buffer.from(input.buffer.subarray(start, input.position)), definition });
  return definition;
}

export function planFor(definition: ClassDefinition, declared: JavaType, context: ValueContext): ReadPlan {
  const { types } = context;
  const { name, fields: names } = definition;
  const isAsDeclared = declared.name === name && declared.kind === 'object';
  const known = isAsDeclared || declared.kind === 'enum' ? declared : types.known(name);
  // An undeclared subclass still has the declared class's fields.
  const shape = known && !isAsDeclared ? types.specialised(known, declared) : declared;
  const fields = shape.kind === 'object' ? shape.fields() : undefined;
  const compiled = fields && readerOf(shape as TypeOfKind<'object'>);
  const seen = new Set<string>();
  const slots = names.map((each) => {
    // A name comes twice where a subclass hides a field.
    if (seen.has(each)) return OTHER;
    seen.add(each);
    return compiled?.slots.get(each) ?? OTHER;
  });
  const missing = [...(fields?.keys() ?? [])].filter((each) => !seen.has(each));
  if (fields && known && !isJdkName(known.name)) {
    const unknown = names.filter((each) => !fields.has(each) && !isThrowableField(each));
    reportDrift({ className: known.name, missing, unknown }, context);
  }
  const type = known ?? objectType(name);
  const form = formOf(definition, type, fields !== undefined);
  return {
    declared,
    definition,
    form,
    type,
    tag: isAsDeclared ? undefined : name,
    fields,
    compiled,
    slots: [...slots, END],
    isPartial: missing.length > 0 && !isJdkName(shape.name),
  };
}

function formOf({ name, fields }: ClassDefinition, type: JavaType, hasFields: boolean): ReadPlan['form'] {
  if (type.kind === 'value') return 'value';
  const hasOnlyName = fields.length === 1 && fields[0] === 'name';
  if (type.kind === 'enum') return hasOnlyName ? 'enum' : 'odd-enum';
  if (OPTIONALS.has(name) || NUMBER_HANDLES.includes(name)) return 'wrapper';
  if (isProxy(name)) return 'proxy';
  if (hasFields || !hasOnlyName) return 'object';
  return isJdkName(name) ? 'enum' : 'maybe-enum';
}
