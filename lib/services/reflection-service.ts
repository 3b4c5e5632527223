import { type Field, type ReflectionObject, Type } from 'protobufjs';
import { map, type Observable } from 'rxjs';
import { TripleCode } from '../protocol/triple-code';
import { findByFullName } from '../schema/protobuf/fields';
import { fileOf, type ProtoFile, type ProtoSet } from '../schema/protobuf/loading/proto-set';
import { describeWithImports } from '../schema/protobuf/loading/write-descriptors';
import { ProtobufService } from '../schema/protobuf/protobuf-schemas';
import type { ServerExtension } from '../server/extension';
import type { MethodRouter } from '../server/method-router';
import { quote } from '../support/quote';
import { mountBuiltIn } from './built-in';
import { REFLECTION_VERSIONS, reflectionSchema } from './reflection-schema';

interface Question {
  host: string;
  fileByFilename?: string;
  fileContainingSymbol?: string;
  fileContainingExtension?: { containingType: string; extensionNumber: number };
  allExtensionNumbersOfType?: string;
  listServices?: string;
}

/** For the protobuf services. https://github.com/grpc/grpc/blob/master/doc/server-reflection.md */
export const reflection: ServerExtension = {
  prepare({ router }) {
    const serverReflectionInfo = (questions: Observable<Question>): Observable<object> =>
      questions.pipe(
        map((question) => ({
          validHost: question.host,
          originalRequest: question,
          ...answer(question, router),
        })),
      );
    for (const version of REFLECTION_VERSIONS)
      mountBuiltIn(router, reflectionSchema(version), { serverReflectionInfo });
  },
};

function answer(question: Question, router: MethodRouter): object {
  const services = router.services.flatMap(({ schema }) => (schema instanceof ProtobufService ? schema : []));
  if (question.listServices !== undefined) {
    return {
      listServicesResponse: {
        service: [...new Set(services.map(({ name }) => name))].map((name) => ({ name })),
      },
    };
  }
  for (const { set } of services) {
    const baseTypeName = question.allExtensionNumbersOfType;
    const extensions = baseTypeName === undefined ? undefined : extensionsOf(set, baseTypeName);
    if (extensions)
      return {
        allExtensionNumbersResponse: { baseTypeName, extensionNumber: extensions.map(({ id }) => id) },
      };
    const file = findFile(set, question);
    // The file that was asked for comes first.
    if (file)
      return { fileDescriptorResponse: { fileDescriptorProto: describeWithImports(set, file).reverse() } };
  }
  return {
    errorResponse: {
      errorCode: TripleCode.NOT_FOUND,
      errorMessage: `Nothing is known of ${quote(JSON.stringify(question))}`,
    },
  };
}

function findFile(
  set: ProtoSet,
  { fileByFilename, fileContainingSymbol, fileContainingExtension }: Question,
): ProtoFile | undefined {
  let object: ReflectionObject | undefined;
  if (fileContainingSymbol !== undefined) object = findByFullName(set.root, fileContainingSymbol);
  if (fileContainingExtension) {
    object = extensionsOf(set, fileContainingExtension.containingType)?.find(
      ({ id }) => id === fileContainingExtension.extensionNumber,
    );
  }
  return object ? fileOf(set, object) : set.files.find(({ name }) => name === fileByFilename);
}

function extensionsOf({ root }: ProtoSet, typeName: string): Field[] | undefined {
  const type = findByFullName(root, typeName);
  return type instanceof Type ? type.fieldsArray.flatMap((field) => field.declaringField ?? []) : undefined;
}
