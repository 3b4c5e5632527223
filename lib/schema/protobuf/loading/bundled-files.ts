import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { GOOGLE_APIS, proto3 } from './google-apis';

const wellKnown = (body: string): string => proto3('google.protobuf', body);

const WRAPPED = {
  Double: 'double',
  Float: 'float',
  Int64: 'int64',
  UInt64: 'uint64',
  Int32: 'int32',
  UInt32: 'uint32',
  Bool: 'bool',
  String: 'string',
  Bytes: 'bytes',
};

/** Declared here because protobufjs's own copies of these lack the fields' original names. */
const DECLARED: Record<string, string> = {
  'google/protobuf/any.proto': wellKnown('message Any { string type_url = 1; bytes value = 2; }'),
  'google/protobuf/duration.proto': wellKnown('message Duration { int64 seconds = 1; int32 nanos = 2; }'),
  'google/protobuf/timestamp.proto': wellKnown('message Timestamp { int64 seconds = 1; int32 nanos = 2; }'),
  'google/protobuf/empty.proto': wellKnown('message Empty {}'),
  'google/protobuf/field_mask.proto': wellKnown('message FieldMask { repeated string paths = 1; }'),
  'google/protobuf/wrappers.proto': wellKnown(
    Object.entries(WRAPPED)
      .map(([name, type]) => `message ${name}Value { ${type} value = 1; }`)
      .join('\n'),
  ),
  'google/protobuf/struct.proto': wellKnown(`
    message Struct { map<string, Value> fields = 1; }
    message ListValue { repeated Value values = 1; }
    enum NullValue { NULL_VALUE = 0; }
    message Value {
      oneof kind {
        NullValue null_value = 1; double number_value = 2; string string_value = 3;
        bool bool_value = 4; Struct struct_value = 5; ListValue list_value = 6;
      }
    }`),
  ...GOOGLE_APIS,
};

const FROM_PROTOBUFJS =
  /^google\/(api\/(annotations|http)|protobuf\/(api|descriptor|source_context|type))\.proto$/;

/** The text of a well-known file, for an import that the user's own paths do not have. */
export function bundledFile(name: string): string | undefined {
  if (Object.hasOwn(DECLARED, name)) return DECLARED[name];
  if (!FROM_PROTOBUFJS.test(name)) return undefined;
  // With a plain `require.resolve`, webpack would try to bundle every file of protobufjs, and fail.
  return readFileSync(createRequire(__filename).resolve(`protobufjs/${name}`), 'utf8');
}
