import type { JavaMethod } from '../../../schema/java/definition/java-schema';
import { ANY, type JavaType } from '../../../schema/java/definition/java-type';
import { annotatedFields } from '../../../schema/java/fastjson2/annotated-fields';
import { isTimeType } from '../../../schema/java/fastjson2/time-reader';
import { HessianReader } from '../../../schema/java/hessian/hessian-reader';
import { HessianWriter } from '../../../schema/java/hessian/hessian-writer';
import type { ValueContext } from '../../../schema/java/values/value-stream';
import { readResult, writeResult } from '../../../schema/java/wire/java-call';
import { codecError, kindOf, tooDeep } from '../../../schema/value-error';
import { JSON_TYPE, type ReplyForm } from '../../http/reply-form';
import { taggedType } from './json-request';
import { timeToJson } from './json-times';

export const TEXT_TYPE = 'text/plain';
export const BIG_NUMBER = /^java\.math\.Big(Decimal|Integer)$/;

/** A method's reply in the JSON that Dubbo Java writes: longs and decimals as numbers, local times, and no nulls. */
export function javaJsonReply(method: JavaMethod): ReplyForm {
  const check = checkerOf(method);
  const encode = (value: unknown): Buffer => {
    const checked = check(value);
    try {
      return Buffer.from(write(checked, method.returns, method.context, 0));
    } catch (error) {
      throw codecError(error, 'JSON');
    }
  };
  return { contentType: JSON_TYPE, codec: { encode } };
}

/** For a method that returns a `String`: the text itself. */
export function textReply(method: JavaMethod): ReplyForm {
  const check = checkerOf(method);
  const encode = (value: unknown): Buffer => Buffer.from(String(check(value) ?? ''));
  return { contentType: `${TEXT_TYPE}; charset=utf-8`, codec: { encode } };
}

/**
 * Returns a function that writes a reply as Hessian and reads it back, so that it is checked and converted as on any
 * other call.
 */
function checkerOf(method: JavaMethod): (value: unknown) => unknown {
  const form: ValueContext = { ...method.context, longs: 'bigint', maps: 'object', tagValues: true };
  return (value) => {
    const writer = new HessianWriter(method.context);
    writeResult(value, { returns: method.returns, isGeneric: false }, writer);
    return readResult(method, new HessianReader(writer.finish(), form));
  };
}

function write(value: unknown, declared: JavaType, context: ValueContext, depth: number): string {
  if (value == null) return 'null';
  if (depth > context.maxDepth) throw tooDeep(context.maxDepth);
  const inner = (item: unknown, itemType: JavaType): string => write(item, itemType, context, depth + 1);
  if (declared.kind === 'optional') return write(value, declared.item, context, depth);
  if (kindOf(value) === 'Date' || (isTimeType(declared) && typeof value === 'string'))
    return timeToJson(value as Date | string, declared, context.timeZone);
  if (typeof value === 'bigint') return String(value);
  if (typeof value === 'string' && BIG_NUMBER.test(declared.name)) return jsonNumber(value);
  if (typeof value !== 'object') return JSON.stringify(value);
  if (value instanceof Uint8Array) return `[${new Int8Array(value).join()}]`;
  if (Array.isArray(value)) {
    const { item = ANY, positions = [] } = declared.kind === 'list' ? declared : {};
    return `[${value.map((each, index) => inner(each, positions[index] ?? item)).join()}]`;
  }
  const tagged = taggedType(value, context);
  const type = tagged ?? declared;
  if ('$value' in value && '$class' in value) return write(value.$value, type, context, depth);
  const members = membersOf(value, type).filter(
    ([key, member]) => member != null && !(tagged && key === '$class'),
  );
  const keyOf = (key: unknown): string =>
    JSON.stringify(typeof key === 'string' ? key : inner(key, ANY).replace(/^"(.*)"$/, '$1'));
  return `{${members.map(([key, member, memberType]) => `${keyOf(key)}:${inner(member, memberType)}`).join()}}`;
}

function membersOf(value: object, type: JavaType): [key: unknown, value: unknown, type: JavaType][] {
  const record = value as Record<string, unknown>;
  if (type.kind === 'object' && type.fields()) {
    const sent = annotatedFields(type).filter(({ isIgnored }) => !isIgnored);
    return sent.map((field) => [field.wireName, record[field.name], field.type]);
  }
  const entries = kindOf(value) === 'Map' ? [...(value as Map<unknown, unknown>)] : Object.entries(value);
  return entries.map(([key, member]) => [key, member, type.kind === 'map' ? type.value : ANY]);
}

/** Rewrites a decimal as a valid JSON number. Java accepts forms such as `+.5` and `01.`, and JSON does not. */
function jsonNumber(text: string): string {
  const [, sign, whole, fraction = '', power] = /^(?:\+|(-))?0*(\d*)(?:\.(\d*))?(.*)$/.exec(text)!;
  return `${sign ?? ''}${whole || '0'}${fraction && `.${fraction}`}${power}`;
}
