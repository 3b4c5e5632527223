import { Enum, type Field, type MapField, type OneOf, type Type } from 'protobufjs';
import { literal } from '../../source-fragments';
import { inField, setOwn, tooDeep } from '../../value-error';
import {
  isClosed,
  isLongType,
  isMessage,
  isOptional,
  isUnsignedType,
  longFormOf,
  sharedOneofOf,
  verifiesUtf8,
} from '../fields';
import { addSpans, isMessageSet, ITEM_START, readItem } from '../message-set';
import { DELIMITED, isPackable, Program, START_GROUP, tagOf, VARINT, wireTypeOf } from '../program';
import { hideUnknown, noteUnknown, unknownKeyOf } from '../unknown-fields';
import type { Spans, WireReader } from './wire-reader';

/** Reads a message from `start` to `end`, and merges any further `spans` into it. It restores the reader's position. */
export type Decode = (
  reader: WireReader,
  start: number,
  end: number,
  depth: number,
  spans?: Spans,
) => unknown;

export interface DecoderContext {
  readonly maxDepth: number;
  keyOf(field: Field): string;
  /** Whether a field without presence is given even when it is unset. */
  fillsDefaults(type: Type): boolean;
  /** The function that converts a scalar or an enum's number for users, or undefined if none is needed. */
  presenterOf(field: Field): ((value: never) => unknown) | undefined;
  decoderOf(type: Type): { run: Decode };
}

const ZEROS: Record<string, unknown> = { string: '', bool: false, bytes: Buffer.alloc(0) };

/** Source that reads a field if the wire type matches. Otherwise the value is treated as an unknown field. */
const when = ({ id }: { id: number }, wireType: number, read: string): string =>
  `if (tag === ${tagOf(id, wireType)}) { ${read} continue; }`;

/**
 * Writes the function that reads a message into a plain object. In its source, `r` is the reader. Each field has a
 * variable, and the members of a oneof share one. For a message field it holds the spans, which are decoded last.
 */
export class DecoderProgram<Context extends DecoderContext = DecoderContext> extends Program {
  protected readonly fields: readonly Field[];

  constructor(
    protected readonly type: Type,
    protected readonly context: Context,
  ) {
    super();
    this.fields = type.fieldsArray;
  }

  build(): Decode {
    const { type, fields, context, use } = this;
    const variables = new Set(
      fields.flatMap((field) => [this.variableOf(field), this.caseOf(field) ?? 'unknown']),
    );
    return this.compile(`(r, start, end, depth, spans) => {
      if (depth > ${use(context.maxDepth)}) throw ${use(tooDeep)}(${use(context.maxDepth)});
      const { pos, len } = r;
      let at = -1, ${[...variables.add('unknown')]};
      try {
        for (let next = 2; ; next += 2) {
          r.pos = start;
          r.len = end;
          while (r.pos < end) {
            const from = r.pos, tag = r.tag();
            switch (tag >>> 3) {
              ${fields.map((field, index) => `case ${field.id}: at = ${index}; ${this.field(field)} break;`).join('\n')}
            }
            ${isMessageSet(type) ? this.messageSetItem() : ''}
            r.skipField(tag);
            ${this.keep()}
          }
          if (spans === undefined || next === spans.length) break;
          start = spans[next];
          end = spans[next + 1];
        }
        ${fields.map((field, index) => this.finish(field, index)).join('\n')}
      } catch (error) {
        throw at < 0 ? error : ${use(inField)}(error, ${use(fields.map((field) => context.keyOf(field)))}[at]);
      }
      r.pos = pos;
      r.len = len;
      ${this.result()}
      if (unknown !== undefined) ${use(hideUnknown)}(to, ${use(unknownKeyOf(type))}, unknown);
      return to;
    }`);
  }

  /** The oneof whose other members this field replaces. */
  protected oneofOf(field: Field): OneOf | undefined {
    return sharedOneofOf(field);
  }

  protected variableOf(field: Field): string {
    return `field${(this.oneofOf(field)?.fieldsArray[0] ?? field).id}`;
  }

  /** The variable that holds the number of a oneof's latest member. */
  private caseOf(field: Field): string | undefined {
    return this.oneofOf(field) && `case${field.partOf!.fieldsArray[0].id}`;
  }

  protected isSet(field: Field): string {
    const latest = this.caseOf(field);
    return latest ? `${latest} === ${field.id}` : `${this.variableOf(field)} !== undefined`;
  }

  protected keep(from = 'from', tag = 0): string {
    return `unknown = ${this.use(noteUnknown)}(r, ${from}, unknown, ${tag});`;
  }

  protected field(field: Field): string {
    if (field.map) return when(field, DELIMITED, this.mapEntry(field as unknown as MapField));
    return isMessage(field.resolvedType)
      ? this.messageField(field, field.resolvedType)
      : this.scalarField(field);
  }

  /** A list is read whether it is packed or not: https://protobuf.dev/programming-guides/encoding/#packed */
  private scalarField(field: Field): string {
    const single = when(field, wireTypeOf(field), this.scalar(field, this.keep()));
    return isPackable(field) ? single + when(field, DELIMITED, this.packed(field)) : single;
  }

  private scalar(field: Field, keep: string): string {
    const store = this.store(field, this.present(field, 'v'));
    return `const v = ${this.read(field)}; ${this.unlessUnknown(field, 'v', store, keep)}`;
  }

  protected packed(field: Field): string {
    const isAsRead = !field.resolvedType && !isLongType(field.type) && !this.context.presenterOf(field);
    return isAsRead ? `r.${field.type}s(${this.variableOf(field)} ??= []);` : this.packedItems(field);
  }

  protected packedItems(field: Field): string {
    return `const stop = r.len = r.limit();
      while (r.pos < stop) { const item = r.pos; ${this.scalar(field, this.keep('item', tagOf(field.id, VARINT)))} }
      r.len = end;`;
  }

  protected messageField(field: Field, type: Type): string {
    const wireType = wireTypeOf(field);
    const span = (earlier: string): string =>
      wireType === START_GROUP ? `r.groupSpan(${field.id}, ${earlier})` : `r.span(${earlier})`;
    if (!field.repeated) {
      const earlier = `${this.isSet(field)} ? ${this.variableOf(field)} : undefined`;
      return when(field, wireType, this.store(field, span(earlier)));
    }
    if (wireType === START_GROUP)
      return when(field, wireType, `const s = ${span('')}; ${this.store(field, this.message(field, 's'))}`);
    const item = `${this.use(this.context.decoderOf(type))}.run(r, r.pos, stop, depth + 1, undefined)`;
    return when(field, wireType, `const stop = r.limit(); ${this.store(field, item)} r.pos = stop;`);
  }

  private store(field: Field, value: string): string {
    const [variable, latest] = [this.variableOf(field), this.caseOf(field)];
    if (field.repeated) return `(${variable} ??= []).push(${value});`;
    return `${variable} = ${value}; ${latest ? `${latest} = ${field.id};` : ''}`;
  }

  protected mapEntry(map: MapField): string {
    const field = map as unknown as Field;
    const holdsMessage = isMessage(field.resolvedType);
    const value = holdsMessage ? this.message(field, '(v ??= [0, 0])', 'v') : this.present(field, 'v');
    const store = `${this.use(setOwn)}(${this.variableOf(field)} ??= {}, '' + key, ${value});`;
    return `
      const stop = r.len = r.limit();
      let key = ${this.use(ZEROS[map.keyType] ?? 0)}, v = ${holdsMessage ? 'undefined' : this.zeroOf(field)};
      while (r.pos < stop) {
        const part = r.tag();
        if (part === ${tagOf(1, wireTypeOf(map.keyType))}) key = ${this.read(field, map.keyType)};
        else if (part === ${tagOf(2, wireTypeOf(field))}) v = ${holdsMessage ? 'r.span(v)' : this.read(field)};
        else r.skipField(part);
      }
      r.len = end;
      ${this.unlessUnknown(field, 'v', store, this.keep())}`;
  }

  private messageSetItem(): string {
    const cases = this.fields.map((field) => {
      const variable = this.variableOf(field);
      return `case ${field.id}: ${variable} = ${this.use(addSpans)}(${variable}, item.spans); continue;`;
    });
    return `if (tag === ${ITEM_START}) {
      const item = ${this.use(readItem)}(r);
      switch (item.number) { ${cases.join('\n')} }
      ${this.keep()}
      continue;
    }`;
  }

  /** A number that a closed enum lacks makes an unknown field: https://protobuf.dev/programming-guides/enum/ */
  protected unlessUnknown({ resolvedType }: Field, value: string, store: string, keep: string): string {
    if (!(resolvedType instanceof Enum && isClosed(resolvedType))) return store;
    return `if (${this.use(resolvedType.valuesById)}[${value}] === undefined) { ${keep} } else { ${store} }`;
  }

  protected read(field: Field, type = field.resolvedType ? 'int32' : field.type): string {
    if (type === 'string') return `r.text(${verifiesUtf8(field)})`;
    return isLongType(type) ? `r.${longFormOf(type)}(${isUnsignedType(type)})` : `r.${type}()`;
  }

  protected present(field: Field, value: string): string {
    const presenter = this.context.presenterOf(field);
    return presenter ? `${this.use(presenter)}(${value})` : value;
  }

  private zeroOf({ resolvedType, type }: Field): string {
    return this.use(
      resolvedType instanceof Enum ? Object.values(resolvedType.values)[0] : (ZEROS[type] ?? 0),
    );
  }

  protected message({ resolvedType }: Field, spans: string, again = spans): string {
    const decoder = this.use(this.context.decoderOf(resolvedType as Type));
    return `${decoder}.run(r, ${spans}[0], ${again}[1], depth + 1, ${again})`;
  }

  private finish(field: Field, index: number): string {
    const variable = this.variableOf(field);
    const isSet = this.isSet(field);
    const missing = literal(`missing required '${this.context.keyOf(field)}'`);
    const check = field.required ? `if (!(${isSet})) throw new Error(${missing});` : '';
    if (field.map || field.repeated || !isMessage(field.resolvedType)) return check;
    return `${check} if (${isSet}) { at = ${index}; ${variable} = ${this.message(field, variable)}; }`;
  }

  /**
   * The fields before the first optional one go into an object literal, which is the fastest way to build an object.
   */
  protected result(): string {
    const { context } = this;
    const members: string[] = [];
    const assignments: string[] = [];
    for (const field of this.fields) {
      const [key, variable, isSet] = [context.keyOf(field), this.variableOf(field), this.isSet(field)];
      const isAlways = !isOptional(field) && context.fillsDefaults(this.type);
      const value = isAlways ? `${isSet} ? ${variable} : ${this.defaultOf(field)}` : variable;
      const assign =
        key === '__proto__'
          ? `${this.use(setOwn)}(to, '__proto__', ${value});`
          : `to[${literal(key)}] = ${value};`;
      if (isAlways && assignments.length === 0 && key !== '__proto__')
        members.push(`${literal(key)}: ${value}`);
      else assignments.push(isAlways ? assign : `if (${isSet}) ${assign}`);
    }
    return `const to = { ${members} };\n${assignments.join('\n')}`;
  }

  private defaultOf(field: Field): string {
    if (field.map) return '{}';
    return field.repeated ? '[]' : this.present(field, this.zeroOf(field));
  }
}
