import { Enum, type ReflectionObject, Type } from 'protobufjs';
import { fileOf, type ProtoFile, type ProtoSet } from '../../schema/protobuf/loading/proto-set';
import {
  type ProtobufMethod,
  type ProtobufService,
  servicesOf,
} from '../../schema/protobuf/protobuf-schemas';
import type { EmbeddedSchema } from '../../schema/protobuf/protobuf-service';
import { describeWithImports, toDescriptorSet } from '../../schema/protobuf/loading/write-descriptors';
import type { MethodShape } from '../../schema/service-definition';
import type { ValueOptions } from '../../schema/value-options';
import { groupBy } from '../../support/group-by';
import { type Homes, ProtobufTypes } from './protobuf-types';
import {
  BANNER,
  docComment,
  HEADER,
  Identifiers,
  propertyName,
  SERVICE_SUFFIXES,
  serviceTypes,
} from './source-text';

/** Generates one module for each input file, keyed by file path. A file that is only imported gets none. */
export function generateProtobuf(set: ProtoSet, options: ValueOptions): Map<string, string> {
  const homes: Homes = new Map();
  const servicesByFile = groupBy(servicesOf(set, options), ({ service }) => fileOf(set, service));
  const modules = set.files
    .filter(({ isEntry }) => isEntry)
    .map((file) => {
      const path = file.name.replace(/\.proto$/i, '');
      const identifiers = new Identifiers();
      const services = servicesByFile.get(file) ?? [];
      const names = services.map(({ service }) => identifiers.claim([service.name], SERVICE_SUFFIXES));
      const types = new ProtobufTypes(path, identifiers, homes, options);
      types.adopt(typesIn(file.objects));
      const definitions = services.map((service, index) => definitionOf(service, names[index], types));
      return { file, path, types, definitions };
    });
  // Each input's own types now belong to its module. A type from any other file is declared in the first
  // module that needs it.
  return new Map(
    modules.map(({ file, path, types, definitions }) => {
      const declarations = types.declarations();
      const parts =
        definitions.length > 0
          ? [HEADER, ...declarations, schemaOf(set, file, options), ...definitions]
          : [BANNER, ...(declarations.length > 0 ? declarations : ['export {};\n'])];
      return [`${path}.ts`, parts.join('\n')];
    }),
  );
}

function schemaOf(set: ProtoSet, file: ProtoFile, options: ValueOptions): string {
  const { keepCase = false, longs = 'string', enums = 'string', timestamps } = options;
  const descriptorSet = Buffer.from(toDescriptorSet(describeWithImports(set, file))).toString('base64');
  const format = timestamps === 'date' ? ({ format: 2, timestamps } as const) : ({ format: 1 } as const);
  const embedded: EmbeddedSchema = { ...format, keepCase, longs, enums, descriptorSet };
  return `const $schema = ${JSON.stringify(embedded, null, 2)} as const;\n`;
}

function typesIn(objects: readonly ReflectionObject[]): (Type | Enum)[] {
  return objects.flatMap((object) => {
    if (object instanceof Type) return [object, ...typesIn(object.nestedArray)];
    return object instanceof Enum ? [object] : [];
  });
}

function definitionOf(
  { name: fullName, service, methods }: ProtobufService,
  name: string,
  types: ProtobufTypes,
): string {
  const shapes = methods.map((method) => {
    const comment = docComment(service.methods[method.name].comment, '  ');
    return `${comment}  ${propertyName(method.localName)}: ${shapeOf(method, types)};\n`;
  });
  const definition = `export const ${name} = $triple.protobufService<{\n${shapes.join('')}}>(${JSON.stringify(fullName)}, $schema);\n`;
  return docComment(service.comment) + definition + serviceTypes(name);
}

function shapeOf(method: ProtobufMethod, types: ProtobufTypes): string {
  const { requestType, responseType, hasEmptyReply } = method;
  const members = [
    `kind: "${kindOf(method)}"`,
    `argsInput: [request: ${types.reference(requestType, true)}]`,
    `args: [request: ${types.reference(requestType, false)}]`,
    `resultInput: ${types.reference(responseType, true)}${hasEmptyReply ? ' | void' : ''}`,
    `result: ${types.reference(responseType, false)}`,
  ];
  return `{ ${members.join('; ')} }`;
}

function kindOf({ requestStream, responseStream }: ProtobufMethod): MethodShape['kind'] {
  if (requestStream) return responseStream ? 'bidi' : 'client-stream';
  return responseStream ? 'server-stream' : 'unary';
}
