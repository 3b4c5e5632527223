import { type Method, Service, type Type } from 'protobufjs';
import type { DetailCodec, MessageFormat, MethodCodec, MethodSchema, ServiceSchema } from '../service-schema';
import type { ValueOptions } from '../value-options';
import { detailCodec } from './details';
import { MessageCodecs } from './message-codecs';
import { parseSources } from './loading/parse-sources';
import { fileOf, type HttpRuleOption, type ProtobufSources, type ProtoSet } from './loading/proto-set';
import { readDescriptorSet } from './loading/read-descriptor-set';

export class ProtobufMethod implements MethodSchema {
  readonly name: string;
  readonly localName: string;
  readonly requestStream: boolean;
  readonly responseStream: boolean;
  readonly idempotent: boolean;
  readonly arity = 1;
  readonly hasEmptyReply: boolean;
  readonly requestType: Type;
  readonly responseType: Type;
  private readonly prepared: Partial<Record<MessageFormat, MethodCodec>> = {};

  constructor(
    method: Method,
    readonly codecs: MessageCodecs,
    readonly httpRule?: HttpRuleOption,
  ) {
    this.name = method.name;
    this.localName = localNameOf(method);
    this.requestStream = method.requestStream ?? false;
    this.responseStream = method.responseStream ?? false;
    this.idempotent = ['IDEMPOTENT', 'NO_SIDE_EFFECTS'].includes(method.options?.idempotency_level);
    this.requestType = method.resolvedRequestType!;
    this.responseType = method.resolvedResponseType!;
    this.hasEmptyReply = this.responseType.fieldsArray.length === 0;
  }

  codec(format: MessageFormat): MethodCodec {
    const { codecs, requestType, responseType } = this;
    return (this.prepared[format] ??=
      format === 'json'
        ? { request: codecs.json(requestType, true), response: codecs.json(responseType, false) }
        : { request: codecs.binary(requestType), response: codecs.binary(responseType) });
  }
}

export class ProtobufService implements ServiceSchema {
  readonly name: string;
  readonly javaName?: string;
  readonly methods: readonly ProtobufMethod[];
  readonly details: DetailCodec;

  constructor(
    readonly set: ProtoSet,
    readonly service: Service,
    codecs: MessageCodecs,
  ) {
    this.name = service.fullName.slice(1);
    const { packageName, options } = fileOf(set, service)!;
    if (options.javaPackage && options.javaPackage !== packageName)
      this.javaName = `${options.javaPackage}.${service.name}`;
    this.methods = service.methodsArray.map(
      (method) => new ProtobufMethod(method, codecs, set.httpRuleOf(method)),
    );
    this.details = detailCodec(codecs, set.root);
  }
}

/** All .proto files and texts are loaded into one root. A descriptor set gets its own. */
export function loadProtoSets(sources: ProtobufSources): ProtoSet[] {
  const { protoPath, protoSource, descriptorSet } = sources;
  return [
    ...(protoPath !== undefined || protoSource !== undefined ? [parseSources(sources)] : []),
    ...(descriptorSet !== undefined ? [readDescriptorSet(descriptorSet)] : []),
  ];
}

export function servicesOf(set: ProtoSet, options: ValueOptions): ProtobufService[] {
  const codecs = new MessageCodecs(options);
  const objects = set.files.flatMap((file) => file.objects);
  return objects.flatMap((object) =>
    object instanceof Service ? new ProtobufService(set, object, codecs) : [],
  );
}

export function loadProtobufServices(options: ProtobufSources & ValueOptions): ProtobufService[] {
  return loadProtoSets(options).flatMap((set) => servicesOf(set, options));
}

/** lowerCamelCase, unless two methods of the service would then share a name. */
function localNameOf(method: Method): string {
  const camel = (name: string): string =>
    name
      .replace(/_+([a-zA-Z0-9])/g, (_, next) => next.toUpperCase())
      .replace(/^./, (first) => first.toLowerCase());
  const isShared = (method.parent as Service).methodsArray.some(
    (other) => other !== method && camel(other.name) === camel(method.name),
  );
  return isShared ? method.name : camel(method.name);
}
