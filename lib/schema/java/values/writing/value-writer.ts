import { quote } from '../../../../support/quote';
import { checkDate } from '../../../dates';
import { checkBoolean, checkBytes, checkInt32, checkNumber, checkString } from '../../../scalars';
import { inField, isRecord, mismatch, tooDeep, ValueError } from '../../../value-error';
import { ANY, CHARS, type JavaType, objectType, type TypeOfKind } from '../../definition/java-type';
import type { ByteOutput } from './byte-output';
import type { ClassWriter, FieldWriter } from './class-writer';
import { CollectionWriter } from './collection-writer';
import { enumBehind, guessType } from './guess-type';
import { checkConstant, SCALAR_CHECKS } from '../java-scalars';
import { Layout, nextMessage, type Numbered } from './layout';
import { type Origin, origins, typeToSend } from '../origins';
import type { SentField } from '../sent-field';
import { normalForm } from '../value-class';
import type { ValueContext, ValueOutput } from '../value-stream';

/** A generic call sends these classes as text. Other value classes keep their usual encoding. */
const GENERIC_AS_TEXT = /^java\.time\.Local/;

type ObjectType = TypeOfKind<'object'>;

/**
 * The base class that checks values against their types and walks them. Each serialization subclasses it to
 * write the bytes.
 */
export abstract class ValueWriter<Output extends ByteOutput>
  extends CollectionWriter
  implements ValueOutput, FieldWriter
{
  /** The id of this message. Layouts and names store it once they have been sent in full. */
  protected message = nextMessage();
  private layouts?: Map<string, Layout> = undefined;

  constructor(
    protected readonly context: ValueContext,
    protected readonly output: Output,
    private readonly compiled: (type: ObjectType) => ClassWriter,
  ) {
    super();
  }

  abstract beginObject(layout: Layout): void;
  abstract beginField(field: Numbered): void;
  abstract endObject(): void;
  /** Returns the fields with their wire names and in sending order, for an object with no compiled writer. */
  protected abstract asSent(fields: SentField[], type: ObjectType): SentField[];
  protected abstract constant(name: string, type: JavaType): void;
  /**
   * Writes a value class such as `BigDecimal`. `isUndeclared` is true if Java expects only `Object` there.
   */
  protected abstract valueClass(value: unknown, type: TypeOfKind<'value'>, isUndeclared: boolean): void;
  protected abstract optional(value: unknown, type: TypeOfKind<'optional'>, depth: number): void;

  write(value: unknown, type: JavaType, isGeneric = false): void {
    this.isGeneric = isGeneric;
    this.value(value, type, 0);
  }

  finish(): Buffer {
    return this.output.finish();
  }

  value(value: unknown, type: JavaType, depth: number): void {
    const { output } = this;
    if (depth > this.context.maxDepth) throw tooDeep(this.context.maxDepth);
    if (value === null || value === undefined) {
      if (type.isPrimitive) throw mismatch(`a ${type.name}`, value);
      if (type.kind !== 'optional') return output.nothing();
    }
    switch (type.kind) {
      case 'string':
        return type === CHARS ? this.chars(checkString(value)) : output.string(checkString(value));
      case 'long':
        return output.long(value);
      case 'object':
        return this.instance(value, type, depth);
      case 'list':
        return this.list(value, type, depth);
      case 'int':
        return output.int(checkInt32(value));
      case 'enum':
        return this.named(checkConstant(value, type), type);
      default:
        return this.other(value, type, depth);
    }
  }

  string(value: unknown, type: JavaType, depth: number): void {
    if (typeof value === 'string' && depth <= this.context.maxDepth) this.output.string(value);
    else this.value(value, type, depth);
  }

  long(value: unknown, type: JavaType, depth: number): void {
    if (value !== null && depth <= this.context.maxDepth) this.output.long(value);
    else this.value(value, type, depth);
  }

  member(value: unknown, type: JavaType, origin: Origin | undefined, key: unknown, depth: number): void {
    const sent = origin?.members ? typeToSend(value, type, origin.members.get(key)) : type;
    if (sent === type) this.value(value, type, depth);
    else this.undeclared(value, sent, depth);
  }

  protected chars(text: string): void {
    this.output.string(text);
  }

  /** Writes a value as `type` in a place where Java expects only `Object`. */
  protected undeclared(value: unknown, type: JavaType, depth: number): void {
    if (type.kind === 'value' && value !== null && value !== undefined) this.textual(value, type, true);
    else this.value(value, type, depth);
  }

  protected object(
    value: Record<string, unknown>,
    type: ObjectType,
    depth: number,
    _isUndeclared: boolean,
  ): void {
    if (this.context.strict) refuseUnknownKeys(value, type.fields());
    if (type.isAdHoc || this.isGeneric) this.uncompiled(value, type, depth);
    else if (!this.referTo(value, type))
      this.compiled(type.args ? withArguments(value, type) : type)(this, value, depth + 1);
  }

  protected layoutOf(className: string, fieldNames: readonly string[]): Layout {
    const key = JSON.stringify([className, fieldNames]);
    let layout = (this.layouts ??= new Map()).get(key);
    if (!layout) this.layouts.set(key, (layout = new Layout(className, fieldNames)));
    return layout;
  }

  private other(value: unknown, type: JavaType, depth: number): void {
    const { output } = this;
    switch (type.kind) {
      case 'any':
        if (isRecord(value) && value.$class !== undefined && !origins.get(value)?.type)
          return this.tagged(value, type, depth);
        return this.value(value, guessType(value, this.context.types), depth);
      case 'map':
        return this.map(value, type, depth);
      case 'value':
        return this.textual(value, type, false);
      case 'optional':
        return this.optional(value ?? null, type, depth);
      case 'boolean':
        return output.boolean(checkBoolean(value));
      case 'double':
        return output.double(checkNumber(value));
      case 'float':
        return output.float(checkNumber(value, true));
      case 'date':
        return output.date(timeOf(value, this.context.timeZone));
      case 'bytes':
        return output.binary(checkBytes(value));
      case 'short':
        return output.int16(SCALAR_CHECKS.short(value) as number);
      case 'byte':
        return output.int8(SCALAR_CHECKS.byte(value) as number);
      case 'char':
        return output.char(SCALAR_CHECKS.char(value) as string);
      default:
        return output.nothing();
    }
  }

  private named(name: string, type: JavaType): void {
    if (this.isGeneric) this.output.string(name);
    else this.constant(name, type);
  }

  private textual(value: unknown, type: TypeOfKind<'value'>, isUndeclared: boolean): void {
    const { isGeneric } = this;
    if (isGeneric && GENERIC_AS_TEXT.test(type.name))
      return this.output.string(normalForm(value, type.valueClass) as string);
    this.isGeneric = false;
    this.valueClass(value, type, isUndeclared);
    this.isGeneric = isGeneric;
  }

  private instance(value: unknown, type: ObjectType, depth: number): void {
    const isObject = isRecord(value);
    const fields = type.fields();
    if (!isObject || !fields?.size) {
      // If the value arrived as a list or a map of an undeclared collection class, send it back as that.
      const collection = typeof value === 'object' ? origins.get(value!)?.type : undefined;
      if (collection && (collection.name === type.name || (!fields && !isObject)))
        return this.value(value, collection, depth);
    }
    if (isObject && value.$class !== undefined && value.$class !== type.name) this.tagged(value, type, depth);
    else if (isObject) this.object(value, type, depth, false);
    else if (type.soleField !== undefined) this.object({ [type.soleField]: value }, type, depth, false);
    else if (!fields) this.undeclaredEnum(value, type);
    else throw mismatch(`a ${type.name} object`, value);
  }

  /** Writes a string as an enum constant. An undeclared class may be an enum, or an interface of one. */
  protected undeclaredEnum(value: unknown, type: ObjectType): void {
    if (typeof value !== 'string') throw mismatch(`a ${type.name} object`, value);
    this.named(value, enumBehind(type, value, this.context.types) ?? type);
  }

  private tagged(value: Record<string, unknown>, declared: JavaType, depth: number): void {
    const type = this.context.types.of(value.$class as string);
    if (type.kind === 'any' && !('$value' in value))
      return this.map(value, guessType({}, this.context.types) as TypeOfKind<'map'>, depth);
    if ('$value' in value) return this.undeclared(value.$value, type, depth + 1);
    if (type.kind !== 'object') return this.value(value, type, depth + 1);
    const inherited = !type.fields() && declared.kind === 'object' ? declared.fields() : undefined;
    if (!inherited)
      return this.object(
        value,
        this.context.types.specialised(type, declared) as ObjectType,
        depth,
        declared.kind === 'any',
      );
    // An undeclared subclass still has the declared class's fields.
    const fields = new Map(Object.keys(value).map((name) => [name, inherited.get(name) ?? ANY]));
    this.uncompiled(value, objectType(type.name, fields, declared), depth);
  }

  private uncompiled(value: Record<string, unknown>, type: ObjectType, depth: number): void {
    const fields = type.fields();
    if (this.referTo(value, type)) return;
    const names = keysToSend(value).filter((name) => fields?.has(name) ?? true);
    const origin = origins.get(value);
    const writeField = (name: string, declared = fields?.get(name) ?? ANY): void => {
      try {
        this.member(value[name], declared, origin, name, depth + 1);
      } catch (error) {
        throw inField(error, name);
      }
    };
    if (this.isGeneric) {
      const hasOwnClass = names.includes('class');
      return this.entries(undefined, {
        keys: hasOwnClass ? names : [...names, 'class'],
        writeKey: (name) => this.output.string(name),
        writeValue: (name) =>
          name === 'class' && !hasOwnClass ? this.output.string(type.name) : writeField(name),
      });
    }
    const given = names.map((name) => ({ name, wireName: name, type: fields?.get(name) ?? ANY }));
    const sent = this.asSent(given, type).filter(
      ({ name, isIgnored, omitsNull }) => !isIgnored && !(omitsNull && value[name] === null),
    );
    const layout = this.layoutOf(
      type.name,
      sent.map(({ wireName }) => wireName),
    );
    this.beginObject(layout);
    sent.forEach((field, index) => {
      this.beginField(layout.fields[index]);
      writeField(field.name, field.type);
    });
    this.endObject();
  }
}

/**
 * Returns the generic class with the type arguments that the object arrived with, if the declared type gives
 * none. Otherwise returns the declared type.
 */
function withArguments(value: object, type: ObjectType): ObjectType {
  const generic = type.args!.every(({ kind }) => kind === 'any') ? origins.get(value)?.generic : undefined;
  return generic?.name === type.name ? generic : type;
}

function timeOf(value: unknown, timeZone?: string): number {
  const time = value instanceof Date ? value.getTime() : NaN;
  return Number.isNaN(time) ? checkDate(value, timeZone).getTime() : time;
}

function keysToSend(value: Record<string, unknown>): string[] {
  return Object.keys(value).filter(
    (name) => name !== '$class' && value[name] !== undefined && typeof value[name] !== 'function',
  );
}

function refuseUnknownKeys(value: Record<string, unknown>, fields?: ReadonlyMap<string, JavaType>): void {
  const unknown = fields && keysToSend(value).find((name) => !fields.has(name));
  if (unknown !== undefined) throw new ValueError(`unknown key ${quote(unknown)}`);
}
