import type { Method, ReflectionObject, Root } from 'protobufjs';

/** Options that say where protobuf schemas come from. Generated definitions need none of them. */
export interface ProtobufSources {
  /**
   * The path of a .proto file, or several paths. A relative path is looked for in the working directory, and
   * then in `includeDirs`. proto2, proto3 and editions are supported. Default: none.
   *
   * Files may be UTF-8 or UTF-16, with any line ends. A file in a code page such as GBK loads too, unless an
   * import, a `json_name` or an HTTP path in it is not ASCII. The error then names the line. A field, message
   * or method called `__proto__` is left out.
   */
  protoPath?: string | readonly string[];
  /**
   * The folders in which imports are looked for. After them, the folder of the importing file and the folders
   * above it are tried. Default: none.
   *
   * These imports are bundled, and are used if your folders do not have them:
   *
   * - `google/protobuf`: the well-known types and `descriptor`.
   * - `google/api`: `annotations`, `http`, `httpbody`, `field_behavior`, `field_info`, `resource`, `routing`,
   *   `visibility`, `launch_stage`, and the annotations of `client`.
   * - `google/rpc`: `status`, `code` and `error_details`.
   * - `google/type`: `date`, `dayofweek`, `decimal`, `interval`, `latlng`, `money` and `timeofday`.
   */
  includeDirs?: readonly string[];
  /**
   * The text of a .proto file, for builds that ship no such files. For several files, give an object whose
   * keys are the names under which they are imported. Default: none.
   */
  protoSource?: string | Readonly<Record<string, string>>;
  /**
   * A `FileDescriptorSet`, as bytes or as the path of a file. It must include its imports, as
   * `protoc --include_imports --descriptor_set_out` writes it. Default: none.
   */
  descriptorSet?: string | Uint8Array;
}

export interface ProtoFile {
  /** As it is imported. */
  readonly name: string;
  readonly packageName: string;
  /** `proto2`, `proto3` or an edition's year. */
  readonly edition: string;
  /** Its standard options, such as `javaPackage`. */
  readonly options: Readonly<Record<string, unknown>>;
  /** Its top-level messages, enums, services and extensions. */
  readonly objects: readonly ReflectionObject[];
  /** Named by the user, as opposed to imported. */
  readonly isEntry: boolean;
  /** Set if it is not Unicode, and its encoding had to be guessed. */
  readonly guessedEncoding?: string;
}

/** A `google.api.HttpRule`, with lowerCamelCase keys. */
export interface HttpRuleOption {
  readonly [verb: string]: unknown;
  readonly custom?: { kind: string; path: string };
  readonly body?: string;
  readonly responseBody?: string;
  readonly additionalBindings?: readonly HttpRuleOption[];
}

/** A resolved schema, with what protobufjs does not keep: which file declared what. */
export interface ProtoSet {
  readonly root: Root;
  readonly files: readonly ProtoFile[];
  httpRuleOf(method: Method): HttpRuleOption | undefined;
}

const declaringFiles = new WeakMap<ProtoSet, Map<ReflectionObject, ProtoFile>>();

export function fileOf(set: ProtoSet, object: ReflectionObject): ProtoFile | undefined {
  if (!declaringFiles.has(set))
    declaringFiles.set(set, new Map(set.files.flatMap((file) => file.objects.map((each) => [each, file]))));
  return declaringFiles.get(set)!.get(object) ?? (object.parent ? fileOf(set, object.parent) : undefined);
}
