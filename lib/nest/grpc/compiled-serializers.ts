import type { ServiceDefinition } from '@grpc/grpc-js';
import type { GrpcOptions } from '@nestjs/microservices';
import type { NamespaceBase, Service, Type } from 'protobufjs';
import { LoaderCodecs } from '../../schema/protobuf/proto-loader/loader-codecs';
import { loadLoaderTypes } from '../../schema/protobuf/proto-loader/loader-types';

/** The key is a function that proto-loader has made, so a function that the application puts in its place is not found. */
const compiled = new WeakMap<object, unknown>();

/** The compiled equivalent of a serializer or deserializer, or else the function itself. */
export function preferCompiled<Serializer extends object>(given: Serializer): Serializer {
  return (compiled.get(given) as Serializer | undefined) ?? given;
}

/**
 * Prepares compiled equivalents for the services that Nest has just loaded, before the application can change them.
 * It does nothing for a `packageDefinition` or a custom `protoLoader`, as we cannot know how they convert values.
 */
export function compileSerializers(
  { protoPath, loader, protoLoader }: GrpcOptions['options'],
  definitionOf: (serviceName: string) => ServiceDefinition | undefined,
): void {
  if (!protoPath || (protoLoader && protoLoader !== '@grpc/proto-loader')) return;
  const types = loadLoaderTypes(protoPath, loader ?? {});
  if (!types) return;
  const codecs = new LoaderCodecs(types);
  for (const service of servicesIn(types.root)) {
    const definition = definitionOf(service.fullName.slice(1));
    for (const { name, resolvedRequestType, resolvedResponseType } of service.methodsArray) {
      const method = definition?.[name];
      if (!method) continue;
      add(codecs, resolvedRequestType!, method.requestSerialize, method.requestDeserialize);
      add(codecs, resolvedResponseType!, method.responseSerialize, method.responseDeserialize);
    }
  }
}

/** A server's options, with a hook that prepares its compiled serializers and then runs the application's own hook. */
export function withCompiledSerializers(options: GrpcOptions['options']): GrpcOptions['options'] {
  const hooked: GrpcOptions['options'] = {
    ...options,
    onLoadPackageDefinition(loaded, server) {
      compileSerializers(this, (name) => loaded[name]);
      options.onLoadPackageDefinition?.(loaded, server);
    },
  };
  // The options may be an instance of a class with getters, which a copy lacks.
  return Object.setPrototypeOf(hooked, options);
}

function add(
  codecs: LoaderCodecs,
  type: Type,
  serialize: (value: unknown) => Uint8Array,
  deserialize: (bytes: Buffer) => unknown,
): void {
  const faster = codecs.serializersOf(type, { serialize, deserialize });
  compiled.set(serialize, faster.serialize).set(deserialize, faster.deserialize);
}

function servicesIn({ nestedArray = [] }: Partial<NamespaceBase>): Service[] {
  return nestedArray.flatMap((nested) =>
    'methodsArray' in nested ? (nested as Service) : servicesIn(nested),
  );
}
