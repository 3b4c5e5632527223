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
  /** The cached plan. It is valid only for the declared type that the class was last read as. */
  plan?: ReadPlan;
}

/** Describes how to read the objects of one class definition as one declared type. */
export interface ReadPlan {
  readonly declared: JavaType;
  readonly definition: ClassDefinition;
  /**
   * What the objects become. An `odd-enum` is an enum that has fields besides `name`. A `maybe-enum` is an
   * undeclared class whose only field is `name`. A `value` is a value class such as `BigDecimal`. A `wrapper`
   * is read as the value inside it, and a `proxy` as the collection that it replaces.
   */
  readonly form: 'object' | 'enum' | 'odd-enum' | 'maybe-enum' | 'value' | 'wrapper' | 'proxy';
  readonly type: JavaType;
  /** The `$class` to set on each object. It is undefined if the class is the declared one. */
  readonly tag: string | undefined;
  readonly fields: ReadonlyMap<string, JavaType> | undefined;
  readonly compiled: ClassReader<ReadPlan> | undefined;
  /** The compiled reader's slot for each field of the definition, followed by `END`. */
  readonly slots: readonly number[];
  /** True if the definition lacks a declared field, so that each object must start with default values. */
  readonly isPartial: boolean;
}

const MAX_CACHED_BYTES = 8 * KIB;
const NUMBER_HANDLES = ['Byte', 'Short', 'Float'].map((name) => `${HESSIAN_PACKAGE}.${name}Handle`);
export const readerOf = classReaders<ReadPlan>('hessian', hessianFields);
/**
 * Caches the last definition that was read for each declared type. A peer sends the same definition in every
 * message, so comparing its bytes saves parsing them again.
 */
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
  // If an exception declares its own `detailMessage`, the name appears twice. The first is Throwable's.
  const message = fields.indexOf('detailMessage');
  if (message !== fields.lastIndexOf('detailMessage') && fields.includes('stackTrace'))
    fields[message] = INHERITED_MESSAGE;
  const definition = { name, fields, plan: undefined };
  // Don't cache for `Object`: all services share that type, but each declares its own classes.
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
    // A name appears twice if a subclass hides a field of its parent.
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
