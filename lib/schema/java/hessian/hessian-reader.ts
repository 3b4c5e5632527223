import { mismatch, tooDeep } from '../../value-error';
import { ANY, type JavaType, STRING, type TypeOfKind } from '../definition/java-type';
import type { FieldReader } from '../values/reading/class-reader';
import { namedCollection } from '../values/reading/collection-names';
import { conform } from '../values/reading/conform';
import { SharedValues } from '../values/reading/shared-values';
import { looksLikeConstant } from '../values/java-scalars';
import { type Collection, UNTIL_END, ValueReader } from '../values/reading/value-reader';
import type { ValueContext } from '../values/value-stream';
import { type ClassDefinition, type ReadPlan, planFor, readDefinition, readerOf } from './class-definitions';
import { readProxy } from './collection-proxies';
import { HessianInput, Token } from './hessian-input';
import { fromHessianName } from './hessian-names';
import { isTypedList, Max, Tag } from './hessian-tags';

/** A list, a map or an object, which a later reference may point at. */
interface Referable {
  value: unknown;
  /** Its size in bytes if the references inside it were expanded. It is 0 until the value is fully read. */
  weight: number;
  /** The type that it was read as, where its JavaScript form does not show that. */
  type: JavaType | undefined;
  /** The declared type of the field, item or argument where it first appeared. */
  readonly declared: JavaType;
}

/** Reads values off one Hessian 2 stream. */
export class HessianReader extends ValueReader implements FieldReader<ReadPlan> {
  private readonly input: HessianInput;
  private readonly definitions: ClassDefinition[] = [];
  private readonly namedTypes: (Collection | undefined)[] = [];
  private readonly referables: Referable[] = [];
  private shared?: SharedValues = undefined;

  constructor(bytes: Buffer, context: ValueContext) {
    super(context);
    this.input = new HessianInput(bytes);
  }

  value(declared: JavaType, depth: number): unknown {
    const { input } = this;
    if (depth > this.context.maxDepth) throw tooDeep(this.context.maxDepth);
    const type = declared.kind === 'optional' ? declared.item : declared;
    let token = input.peek();
    for (; token === Token.ClassDefinition; token = input.peek())
      this.definitions.push(readDefinition(input, type));
    switch (token) {
      case Token.String:
        return type.kind === 'string' ? input.string() : conform(input.string(), type, this.context);
      case Token.Long:
        return this.longAs(input.long(), type);
      case Token.Int:
        return type.kind === 'int' ? input.int() : conform(input.int(), type, this.context);
      case Token.Object:
      case Token.List:
      case Token.Map:
        return this.container(token, type, depth);
      case Token.Reference:
        return this.reference(type);
      case Token.Double:
        return this.hidden(input.double(), 'Double', type);
      default:
        return conform(this.plainScalar(token), type, this.context);
    }
  }

  string(type: JavaType, depth: number): unknown {
    return this.input.peek() === Token.String && depth <= this.context.maxDepth
      ? this.input.string()
      : this.value(type, depth);
  }

  long(type: JavaType, depth: number): unknown {
    return this.input.peek() === Token.Long && depth <= this.context.maxDepth
      ? this.presentLong(this.input.long())
      : this.value(type, depth);
  }

  nextSlot(plan: ReadPlan, index: number): number {
    return plan.slots[index];
  }

  otherField(object: Record<string, unknown>, plan: ReadPlan, index: number, depth: number): void {
    this.field(object, plan.definition.fields[index], plan.fields, depth);
  }

  protected takeEnd(): boolean {
    return this.input.take(Tag.End);
  }

  protected opened(container: object): void {
    this.referables[this.referables.length - 1].value = container;
  }

  private plainScalar(token: Token): unknown {
    const { input } = this;
    if (token === Token.Binary) return input.binary();
    if (token === Token.Date) return input.date();
    if (token === Token.Boolean) return input.byte() === Tag.True;
    if (input.take(Tag.Null)) return null;
    throw input.unexpected('a value');
  }

  private container(token: Token, type: JavaType, depth: number): unknown {
    const { input } = this;
    this.countContainer();
    const start = input.position + this.referencedBytes;
    const referable: Referable = { value: undefined, weight: 0, type: undefined, declared: type };
    this.referables.push(referable);
    if (token === Token.Object) referable.value = this.object(referable, type, depth);
    else referable.value = token === Token.List ? this.anyList(type, depth) : this.anyMap(type, depth);
    referable.weight = input.position + this.referencedBytes - start;
    return referable.value;
  }

  private reference(type: JavaType): unknown {
    const { input } = this;
    input.skip(1);
    const index = input.int();
    const referable: Referable | undefined = this.referables[index];
    if (referable?.value === undefined) throw input.malformed(`reference ${index} points at no value`);
    const { value } = referable;
    this.countReferenced(referable.weight);
    this.hiddenType = referable.type;
    if (type.kind === 'enum' && typeof value === 'string') return value;
    return (this.shared ??= new SharedValues(this.context)).adapt(
      value,
      referable.declared,
      type,
      referable.weight > 0,
    );
  }

  private anyList(declared: JavaType, depth: number): unknown {
    const tag = this.input.byte();
    const named = isTypedList(tag) ? this.named('list') : undefined;
    return this.list(declared, named, this.listLength(tag), depth);
  }

  private listLength(tag: number): number {
    if (tag >= Tag.ShortTypedList) return tag & Max.ShortList;
    return tag === Tag.TypedList || tag === Tag.List ? this.input.count() : UNTIL_END;
  }

  private anyMap(declared: JavaType, depth: number): unknown {
    const named = this.input.byte() === Tag.TypedMap ? this.named('map') : undefined;
    if (declared.kind !== 'object' || (named && !declared.fields()?.size))
      return this.map(declared, named, depth);
    const object = declared.fields() ? this.blank(readerOf(declared)) : {};
    this.opened(object);
    while (!this.takeEnd()) this.entry(object, this.input.string(), declared, depth + 1);
    return object;
  }

  private object(referable: Referable, declared: JavaType, depth: number): unknown {
    const { input } = this;
    const tag = input.byte();
    const number = tag === Tag.Object ? input.int() : tag - Tag.ShortObject;
    const definition = this.definitions[number];
    if (!definition) throw input.malformed(`class ${number} has not been defined`);
    if (definition.plan?.declared !== declared) definition.plan = planFor(definition, declared, this.context);
    const { plan } = definition;
    if (plan.form === 'enum') {
      const constant = this.constant(input.string(), plan.type, declared);
      referable.type = typeof constant === 'string' ? plan.type : undefined;
      return constant;
    }
    if (plan.form !== 'object') {
      this.hiddenType = undefined;
      const value = this.convertedObject(plan, depth);
      referable.type = this.hiddenType;
      return value;
    }
    const object: Record<string, unknown> = plan.isPartial ? this.blank(plan.compiled!) : {};
    this.opened(object);
    if (plan.tag !== undefined) object.$class = plan.tag;
    else referable.type = declared;
    if (plan.compiled) plan.compiled.read(this, object, plan, depth + 1);
    else for (const name of definition.fields) this.field(object, name, undefined, depth + 1);
    this.hiddenType = undefined;
    return declared.kind === 'object' ? object : conform(object, declared, this.context);
  }

  /**
   * Reads a Java object that may become something else in JavaScript: an enum constant, a value class, a
   * wrapped value or a collection.
   */
  private convertedObject({ form, definition, type, declared, tag }: ReadPlan, depth: number): unknown {
    const { fields } = definition;
    if (form === 'proxy') {
      const [collection, named] = readProxy(definition, declared, this.context, (each) =>
        this.value(each, depth + 1),
      );
      return this.collected(collection, declared, named);
    }
    if (form === 'value') {
      let next = 0;
      const value = this.fromFields(type as TypeOfKind<'value'>, () => fields[next++], declared, depth);
      this.hiddenType = type;
      return value;
    }
    if (form === 'wrapper') return this.unwrapped(fields, declared, depth);
    if (form === 'maybe-enum') {
      const object: Record<string, unknown> = tag === undefined ? {} : { $class: tag };
      this.opened(object);
      this.field(object, 'name', undefined, depth + 1);
      this.hiddenType = undefined;
      if (looksLikeConstant(object.name)) return this.constant(object.name, type, declared);
      return conform(object, declared, this.context);
    }
    let name: unknown;
    for (const field of fields) {
      if (field === 'name') name = this.value(STRING, depth + 1);
      else this.value(ANY, depth + 1);
    }
    if (typeof name !== 'string') throw mismatch(`a ${type.name}`, name);
    return this.constant(name, type, declared);
  }

  private unwrapped(fields: readonly string[], declared: JavaType, depth: number): unknown {
    let [value, isPresent]: [unknown, unknown] = [null, true];
    for (const field of fields) {
      if (field === 'isPresent') isPresent = this.value(ANY, depth + 1);
      else value = this.value(declared, depth + 1);
    }
    return isPresent ? value : null;
  }

  private named(kind: 'list' | 'map'): Collection | undefined {
    const { input, namedTypes } = this;
    const index =
      input.peek() === Token.Int
        ? input.int()
        : namedTypes.push(namedCollection(fromHessianName(input.string()), kind, this.context.types)) - 1;
    if (index < 0 || index >= namedTypes.length) throw input.malformed('a type reference points at no type');
    return namedTypes[index]?.kind === kind ? namedTypes[index] : undefined;
  }
}
