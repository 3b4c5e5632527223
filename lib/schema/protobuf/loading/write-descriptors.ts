import {
  Enum,
  Field,
  type FieldBase,
  MapField,
  type ReflectionObject,
  Service,
  Type,
  util,
  Writer,
} from 'protobufjs';
import { descriptorType, HTTP_OPTION } from './descriptor-types';
import { isClosed, isOptional, isProto3Optional, verifiesUtf8 } from '../fields';
import { isMessageSet } from '../message-set';
import { isPackable } from '../program';
import { fileOf, type ProtoFile, type ProtoSet } from './proto-set';

type Descriptor = Record<string, unknown>;

interface FileDescriptor {
  /** A serialized `FileDescriptorProto`. */
  readonly bytes: Uint8Array;
  readonly dependencies: readonly ProtoFile[];
}

const written = new WeakMap<ProtoFile, FileDescriptor>();

/** Joins serialized files into a `FileDescriptorSet`, whose only field is their list. */
export function toDescriptorSet(files: readonly Uint8Array[]): Uint8Array {
  return files.reduce((writer, file) => writer.uint32(0x0a).bytes(file), Writer.create()).finish();
}

/** A file and everything that it imports, each after its own dependencies. */
export function describeWithImports(
  set: ProtoSet,
  file: ProtoFile,
  seen = new Set<ProtoFile>(),
): Uint8Array[] {
  if (seen.has(file)) return [];
  seen.add(file);
  if (!written.has(file)) written.set(file, new FileWriter(set, file).write());
  const { bytes, dependencies } = written.get(file)!;
  return [...dependencies.flatMap((dependency) => describeWithImports(set, dependency, seen)), bytes];
}

/**
 * protobufjs's own `toDescriptor` merges files, names no imports and misnames map entries, which strict tools refuse.
 * A file's imports are taken from the types it uses, so custom options, which are left out, add none.
 */
class FileWriter {
  private readonly dependencies = new Set<ProtoFile>();
  private readonly isEditions: boolean;

  constructor(
    private readonly set: ProtoSet,
    private readonly file: ProtoFile,
  ) {
    this.isEditions = !file.edition.startsWith('proto');
  }

  write(): FileDescriptor {
    const { name, packageName, edition, options, objects } = this.file;
    const { nestedType: messageType, ...members } = this.members(objects);
    const service = objects.flatMap<Descriptor>((object) =>
      object instanceof Service ? this.service(object) : [],
    );
    const dependencies = [...this.dependencies];
    const type = descriptorType('FileDescriptorProto');
    const descriptor = type.fromObject({
      name,
      package: packageName || undefined,
      dependency: dependencies.map((dependency) => dependency.name),
      ...(this.isEditions ? { syntax: 'editions', edition: 'EDITION_2023' } : { syntax: edition }),
      options,
      ...members,
      messageType,
      service,
    });
    return { bytes: type.encode(descriptor).finish(), dependencies };
  }

  private members(objects: readonly ReflectionObject[]): { nestedType: Descriptor[] } & Descriptor {
    return {
      nestedType: objects.flatMap<Descriptor>((object) =>
        object instanceof Type ? this.message(object) : [],
      ),
      enumType: objects.flatMap((object) => (object instanceof Enum ? this.enumeration(object) : [])),
      extension: objects.flatMap((object) => (object instanceof Field ? this.extension(object) : [])),
    };
  }

  private reference(object: ReflectionObject): string {
    const file = fileOf(this.set, object);
    if (file && file !== this.file) this.dependencies.add(file);
    return object.fullName;
  }

  private message(type: Type): Descriptor {
    const fields = type.fieldsArray.filter((field) => !field.declaringField);
    // The oneofs that stand for proto3's `optional` must come last.
    const isSynthetic = (oneof: { fieldsArray: Field[] }): number =>
      Number(isProto3Optional(oneof.fieldsArray[0]));
    const oneofs = type.oneofsArray.toSorted((first, second) => isSynthetic(first) - isSynthetic(second));
    const members = this.members(type.nestedArray);
    return {
      name: type.name,
      ...members,
      nestedType: [
        ...members.nestedType,
        ...fields.flatMap((field) => (field instanceof MapField ? this.mapEntry(field) : [])),
      ],
      field: fields.map((field) => ({
        ...this.field(field),
        oneofIndex: field.partOf ? oneofs.indexOf(field.partOf) : undefined,
      })),
      oneofDecl: oneofs.map(({ name }) => ({ name })),
      options: isMessageSet(type) ? { messageSetWireFormat: true } : undefined,
      extensionRange: (type.extensions ?? []).map(([start, end]) => ({ start, end: Number(end) + 1 })),
    };
  }

  private mapEntry(field: MapField): Descriptor {
    const key = { name: 'key', jsonName: 'key', number: 1, type: `TYPE_${field.keyType.toUpperCase()}` };
    const value = { name: 'value', jsonName: 'value', number: 2, ...this.typeOf(field) };
    const entryFields = [key, value].map((entryField) => ({ ...entryField, label: 'LABEL_OPTIONAL' }));
    return { name: entryNameOf(field), field: entryFields, options: { mapEntry: true } };
  }

  private typeOf({ resolvedType, type }: FieldBase): Descriptor {
    if (!resolvedType) return { type: `TYPE_${type.toUpperCase()}` };
    return {
      type: resolvedType instanceof Enum ? 'TYPE_ENUM' : 'TYPE_MESSAGE',
      typeName: this.reference(resolvedType),
    };
  }

  private field(field: Field): Descriptor {
    const isGroup = field.delimited && !this.isEditions;
    const name = isGroup ? field.resolvedType!.name.toLowerCase() : field.name;
    const defaultValue = field.options?.default;
    return {
      name,
      jsonName: field.jsonName,
      number: field.id,
      label: this.labelOf(field),
      ...(field.map
        ? { type: 'TYPE_MESSAGE', typeName: `${field.parent!.fullName}.${entryNameOf(field)}` }
        : this.typeOf(field)),
      ...(isGroup && { type: 'TYPE_GROUP' }),
      defaultValue: defaultValue === undefined ? undefined : formatDefault(defaultValue),
      proto3Optional: isProto3Optional(field) || undefined,
      options: this.fieldOptions(field),
    };
  }

  private labelOf(field: Field): string {
    if (field.repeated || field.map) return 'LABEL_REPEATED';
    return field.required && !this.isEditions ? 'LABEL_REQUIRED' : 'LABEL_OPTIONAL';
  }

  private fieldOptions(field: Field): Descriptor | undefined {
    if (!this.isEditions) {
      return isPackable(field) && field.packed !== (this.file.edition === 'proto3')
        ? { packed: field.packed }
        : undefined;
    }
    const features = {
      fieldPresence: presenceOf(field),
      repeatedFieldEncoding: isPackable(field) && !field.packed ? 'EXPANDED' : undefined,
      utf8Validation: field.type === 'string' && !verifiesUtf8(field) ? 'NONE' : undefined,
      messageEncoding: field.delimited && !field.map ? 'DELIMITED' : undefined,
    };
    return Object.values(features).some(Boolean) ? { features } : undefined;
  }

  private extension(field: Field): Descriptor {
    field.resolve();
    return {
      ...this.field(field),
      proto3Optional: undefined,
      extendee: this.reference(field.extensionField!.parent!),
    };
  }

  private enumeration(enumeration: Enum): Descriptor {
    const value = Object.entries(enumeration.values).map(([name, number]) => ({ name, number }));
    const hasAliases = new Set(Object.values(enumeration.values)).size < value.length;
    const features = this.isEditions && isClosed(enumeration) ? { enumType: 'CLOSED' } : undefined;
    return { name: enumeration.name, value, options: { allowAlias: hasAliases || undefined, features } };
  }

  private service(service: Service): Descriptor {
    const method = service.methodsArray.map((each) => ({
      name: each.name,
      inputType: this.reference(each.resolvedRequestType!),
      outputType: this.reference(each.resolvedResponseType!),
      clientStreaming: each.requestStream || undefined,
      serverStreaming: each.responseStream || undefined,
      options: {
        idempotencyLevel: each.options?.idempotency_level,
        [HTTP_OPTION]: this.set.httpRuleOf(each),
      },
    }));
    return { name: service.name, method };
  }
}

/** For editions, where a field has explicit presence unless a feature says otherwise. */
function presenceOf(field: Field): string | undefined {
  if (field.required) return 'LEGACY_REQUIRED';
  return field.repeated || field.map || isOptional(field) ? undefined : 'IMPLICIT';
}

function entryNameOf(field: FieldBase): string {
  return `${util.ucFirst(util.jsonName(field.name))}Entry`;
}

function formatDefault(value: unknown): string {
  return typeof value === 'number'
    ? String(value).replace('Infinity', 'inf').replace('NaN', 'nan')
    : String(value);
}
