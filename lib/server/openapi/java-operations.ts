import type { JavaMethod } from '../../schema/java/definition/java-schema';
import type { JavaType, TypeOfKind } from '../../schema/java/definition/java-type';
import { isSqlDate } from '../../schema/java/definition/jdk-classes';
import { annotatedFields } from '../../schema/java/fastjson2/annotated-fields';
import { isTextKey } from '../../schema/java/values/java-scalars';
import { JSON_TYPE } from '../http/reply-form';
import { BIG_NUMBER } from '../rest/java/json-reply';
import { isDeclaredClass } from '../rest/java/json-request';
import { FORM_TYPE } from '../rest/java/request-body';
import type { NamedParam, RestBinding } from '../rest/rest-binding';
import { anyOf, type Components, objectOf, type Schema } from './components';
import { EVENTS_TYPE, LISTED_QUERY_DEPTH, MAP_STYLE, type Operation, type Parameter } from './operation';

type Argument = NamedParam & { readonly type: JavaType };

const integer = (format: string): Schema => ({ type: 'integer', format });
const SCALARS: Partial<Record<string, Schema>> = {
  boolean: { type: 'boolean' },
  byte: { ...integer('int32'), minimum: -128, maximum: 127 },
  short: { ...integer('int32'), minimum: -32_768, maximum: 32_767 },
  int: integer('int32'),
  float: { type: 'number', format: 'float' },
  double: { type: 'number', format: 'double' },
  char: { type: 'string', minLength: 1, maxLength: 1 },
  string: { type: 'string' },
};
const TEXT_FORMATS: Partial<Record<string, string>> = {
  'java.util.UUID': 'uuid',
  'java.time.LocalDate': 'date',
  'java.time.Instant': 'date-time',
};
/** Stops the recursion of a generic class that contains itself with ever longer type arguments. */
const MAX_TITLE_LENGTH = 400;

/** Describes a Java method at a route, or in the plain form if there is no `binding`. */
export function javaOperation(
  method: JavaMethod,
  verb: string,
  binding: RestBinding | undefined,
  components: Components,
): Operation {
  const schemas = new JavaSchemas(method, !!binding?.isJavaForm, components);
  const replyType = method.responseStream ? EVENTS_TYPE : (binding?.reply.contentType ?? JSON_TYPE);
  const reply = { [replyType]: schemas.of(method.returns) };
  if (!binding) {
    const { arity, params } = method;
    const items = anyOf(params.map((type) => schemas.of(type)));
    const isLone = arity === 1 && params[0].kind === 'object';
    const body = isLone ? items : { type: 'array', items, minItems: arity, maxItems: arity };
    return { parameters: [], body: { [JSON_TYPE]: body }, reply };
  }
  const args = binding.params!.map((param, index): Argument => ({ ...param, type: method.params[index] }));
  const at = (place: Argument['in']): Argument[] => args.filter((each) => each.in === place);
  const [whole] = at('body');
  const members = !whole && (verb.startsWith('P') || !binding.isJavaForm) ? at('auto') : [];
  const byName = (listed: Argument[]): Schema =>
    objectOf(listed.map(({ name, type }) => [name, schemas.of(type)]));
  const lone = whole ?? (binding.isJavaForm && args.length === 1 ? members[0] : undefined);
  const json = lone ? schemas.of(lone.type) : members.length > 0 && byName(members);
  const form = at('form').length > 0 ? byName(at('form')) : undefined;
  const bodies = (binding.consumes ?? [JSON_TYPE, ...(form ? [FORM_TYPE] : [])]).flatMap((type) => {
    const schema = type === JSON_TYPE ? json : (form ?? json);
    return schema ? [[type, schema]] : [];
  });
  const inUrl = args.filter((each) => each !== whole && each.in !== 'form' && !members.includes(each));
  return {
    parameters: inUrl.flatMap((each) => schemas.parametersOf(each, args)),
    body: Object.fromEntries(bodies),
    reply,
  };
}

/** The schemas of one method's values, in the plain form's JSON or in Dubbo Java's. */
class JavaSchemas {
  constructor(
    private readonly method: JavaMethod,
    private readonly isJavaForm: boolean,
    private readonly components: Components,
  ) {}

  of(type: JavaType): Schema {
    if (type.kind === 'optional') return this.of(type.item);
    const schema = this.withoutNull(type);
    if (type.isPrimitive || !schema.type) return schema;
    return { ...schema, ...(type.kind === 'enum' && { enum: [...type.constants, null] }), nullable: true };
  }

  /**
   * Describes one argument. A class in a query is listed as its fields, prefixed with the argument's name if the method
   * has several arguments.
   */
  parametersOf(argument: Argument, all: readonly Argument[]): Parameter[] {
    const { name, type, required, pattern } = argument;
    const place = argument.in === 'auto' ? 'query' : (argument.in as Parameter['in']);
    if (place === 'query' && this.isJavaForm && isDeclaredClass(type))
      return this.queryFields(type, all.length > 1 ? `${name}.` : '', [type.name]);
    const schema = {
      ...this.withoutNull(type),
      ...(pattern && type.kind === 'string' && { pattern: `^(?:${pattern})$` }),
    };
    const description = argument.default === undefined ? undefined : `Default: ${argument.default}`;
    return [{ name, in: place, schema, required: required && description === undefined, description }];
  }

  private queryFields(owner: TypeOfKind<'object'>, prefix: string, outer: readonly string[]): Parameter[] {
    return this.fieldsOf(owner).flatMap(([field, type]): Parameter[] => {
      const name = prefix + field;
      if (type.kind === 'object') {
        const isListed =
          isDeclaredClass(type) && outer.length < LISTED_QUERY_DEPTH && !outer.includes(type.name);
        return isListed ? this.queryFields(type, `${name}.`, [...outer, type.name]) : [];
      }
      const member = type.kind === 'list' ? type.item : type.kind === 'map' ? type.value : undefined;
      if (type.kind === 'bytes' || /^(object|list|map)$/.test(member?.kind ?? '')) return [];
      return [{ name, in: 'query', schema: this.withoutNull(type), ...(type.kind === 'map' && MAP_STYLE) }];
    });
  }

  private withoutNull(type: JavaType): Schema {
    const { isJavaForm, method } = this;
    // A declared collection may hold itself.
    if ('base' in type && type.base)
      return this.components.refer(`${type.name} ${isJavaForm}`, type.name, () =>
        this.of({ ...type, base: undefined }),
      );
    switch (type.kind) {
      case 'long':
        return isJavaForm || method.context.longs === 'number'
          ? integer('int64')
          : { type: 'string', format: 'int64' };
      case 'bytes':
        return isJavaForm ? { type: 'array', items: SCALARS.byte } : { type: 'string', format: 'byte' };
      case 'date':
      case 'value':
        return this.textual(type);
      case 'enum':
        return { type: 'string', enum: type.constants.length > 0 ? type.constants : undefined };
      case 'optional':
        return this.withoutNull(type.item);
      case 'list':
        return { type: 'array', items: type.positions ? {} : this.of(type.item) };
      case 'map':
        // The plain form writes a map with other keys as a list of pairs.
        if (!isJavaForm && type.key.kind === 'any') return {};
        return isJavaForm || isTextKey(type.key)
          ? { type: 'object', additionalProperties: this.of(type.value) }
          : { type: 'array', items: { type: 'array', items: {}, minItems: 2, maxItems: 2 } };
      case 'object':
        return this.classOf(type);
      default:
        return SCALARS[type.kind] ?? {};
    }
  }

  private textual({ kind, name, format }: JavaType): Schema {
    const isDate = kind === 'date' || isSqlDate(name);
    if (!this.isJavaForm) return { type: 'string', format: isDate ? 'date-time' : TEXT_FORMATS[name] };
    if (BIG_NUMBER.test(name)) return { type: name.endsWith('Integer') ? 'integer' : 'number' };
    if (format === 'millis' || format === 'unixtime') return { ...integer('int64'), description: format };
    const pattern =
      format ?? (isDate || name === 'java.time.LocalDateTime' ? 'yyyy-MM-dd HH:mm:ss' : undefined);
    return pattern
      ? { type: 'string', description: pattern }
      : { type: 'string', format: TEXT_FORMATS[name] };
  }

  private classOf(type: TypeOfKind<'object'>): Schema {
    const title = titleOf(type);
    if (!type.fields() || type.soleField || title.length > MAX_TITLE_LENGTH) return {};
    // Two definitions share a schema only if they declare the class alike, and write longs alike.
    const declared = [...type.fields()!].map(([name, field]) => `${name}:${titleOf(field)}`);
    const key = JSON.stringify([title, declared, this.isJavaForm || this.method.context.longs]);
    return this.components.refer(key, title, () => ({
      ...objectOf(this.fieldsOf(type).map(([name, field]) => [name, this.of(field)])),
      nullable: true,
    }));
  }

  private fieldsOf(type: TypeOfKind<'object'>): [string, JavaType][] {
    if (!this.isJavaForm) return [...type.fields()!];
    return annotatedFields(type).flatMap((field) => (field.isIgnored ? [] : [[field.wireName, field.type]]));
  }
}

function titleOf(type: JavaType): string {
  if ('base' in type && type.base) return type.name;
  const args =
    type.kind === 'object'
      ? (type.args ?? [])
      : type.kind === 'map'
        ? [type.key, type.value]
        : 'item' in type && type.item
          ? [type.item]
          : [];
  return [type.name, ...args.map(titleOf)].join('-');
}
