import { Enum, type ReflectionObject, Type } from 'protobufjs';
import { parseSources } from '../../schema/protobuf/parse-sources';
import type { ProtobufSources, ProtoFile, ProtoSet } from '../../schema/protobuf/proto-set';
import { type ProtobufService, servicesOf } from '../../schema/protobuf/protobuf-schemas';
import type { EmbeddedSchema } from '../../schema/protobuf/protobuf-service';
import { describeWithImports, toDescriptorSet } from '../../schema/protobuf/write-descriptors';
import type { ValueOptions } from '../../schema/value-options';
import { ProtobufTypes } from './protobuf-types';
import { docComment, HEADER, Identifiers, propertyName, SERVICE_SUFFIXES, serviceTypes } from './source-text';

/** One self-contained module for each file that is named, by its path. */
export function generateProtobuf(options: ProtobufSources & ValueOptions): Map<string, string> {
  const set = parseSources(options);
  const entries = set.files.filter(({ isEntry }) => isEntry);
  return new Map(
    entries.map((file) => [`${file.name.replace(/\.proto$/i, '')}.ts`, moduleFor(set, file, options)]),
  );
}

function moduleFor(set: ProtoSet, file: ProtoFile, options: ValueOptions): string {
  const { keepCase = false, longs = 'string', enums = 'string' } = options;
  const identifiers = new Identifiers();
  const types = new ProtobufTypes(identifiers, options);
  const services = servicesOf(set, options).filter(({ service }) => file.objects.includes(service));
  const names = services.map(({ service }) => identifiers.claim([service.name], SERVICE_SUFFIXES));
  // The file's own types get their names before those it imports.
  for (const type of typesIn(file.objects)) types.reference(type, false);
  const definitions = services.map((service, index) => definitionOf(service, names[index], types));
  const descriptorSet = Buffer.from(toDescriptorSet(describeWithImports(set, file))).toString('base64');
  const embedded: EmbeddedSchema = { format: 1, keepCase, longs, enums, descriptorSet };
  const schema =
    services.length > 0 ? [`const $schema = ${JSON.stringify(embedded, null, 2)} as const;\n`] : [];
  return [HEADER, ...types.declarations(), ...schema, ...definitions].join('\n');
}

function typesIn(objects: readonly ReflectionObject[]): (Type | Enum)[] {
  return objects.flatMap((object) =>
    object instanceof Type
      ? [object, ...typesIn(object.nestedArray)]
      : object instanceof Enum
        ? [object]
        : [],
  );
}

function definitionOf(
  { name: fullName, service, methods }: ProtobufService,
  name: string,
  types: ProtobufTypes,
): string {
  const shapes = methods.map(
    ({ name: wireName, localName, requestStream, responseStream, requestType, responseType }) => {
      const kind = requestStream
        ? responseStream
          ? 'bidi'
          : 'client-stream'
        : responseStream
          ? 'server-stream'
          : 'unary';
      const isEmpty = responseType.fieldsArray.length === 0;
      const members = [
        `kind: "${kind}"`,
        `argsInput: [request: ${types.reference(requestType, true)}]`,
        `args: [request: ${types.reference(requestType, false)}]`,
        `resultInput: ${types.reference(responseType, true)}${isEmpty ? ' | void' : ''}`,
        `result: ${types.reference(responseType, false)}`,
      ];
      return `${docComment(service.methods[wireName].comment, '  ')}  ${propertyName(localName)}: { ${members.join('; ')} };\n`;
    },
  );
  const definition = `export const ${name} = $triple.protobufService<{\n${shapes.join('')}}>(${JSON.stringify(fullName)}, $schema);\n`;
  return docComment(service.comment) + definition + serviceTypes(name);
}
