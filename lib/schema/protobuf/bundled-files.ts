import { readFileSync } from 'node:fs';

const proto3 = (packageName: string, body: string, ...imports: string[]): string =>
  `syntax = "proto3"; package ${packageName}; ${imports.map((name) => `import "${name}";`).join(' ')} ${body}`;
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
  'google/rpc/status.proto': proto3(
    'google.rpc',
    'message Status { int32 code = 1; string message = 2; repeated google.protobuf.Any details = 3; }',
    'google/protobuf/any.proto',
  ),
  'google/rpc/error_details.proto': proto3(
    'google.rpc',
    `message ErrorInfo { string reason = 1; string domain = 2; map<string, string> metadata = 3; }
    message RetryInfo { google.protobuf.Duration retry_delay = 1; }
    message DebugInfo { repeated string stack_entries = 1; string detail = 2; }
    message QuotaFailure { message Violation { string subject = 1; string description = 2; } repeated Violation violations = 1; }
    message PreconditionFailure {
      message Violation { string type = 1; string subject = 2; string description = 3; }
      repeated Violation violations = 1;
    }
    message BadRequest {
      message FieldViolation { string field = 1; string description = 2; optional string reason = 3; }
      repeated FieldViolation field_violations = 1;
    }
    message RequestInfo { string request_id = 1; string serving_data = 2; }
    message ResourceInfo { string resource_type = 1; string resource_name = 2; string owner = 3; string description = 4; }
    message Help { message Link { string description = 1; string url = 2; } repeated Link links = 1; }
    message LocalizedMessage { string locale = 1; string message = 2; }`,
    'google/protobuf/duration.proto',
  ),
};

const FROM_PROTOBUFJS =
  /^google\/(api\/(annotations|http)|protobuf\/(api|descriptor|source_context|type))\.proto$/;

/** The text of a well-known file, for an import that the user's own paths do not have. */
export function bundledFile(name: string): string | undefined {
  if (Object.hasOwn(DECLARED, name)) return DECLARED[name];
  return FROM_PROTOBUFJS.test(name) ? readFileSync(require.resolve(`protobufjs/${name}`), 'utf8') : undefined;
}
