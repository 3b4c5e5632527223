import { type Root, Type } from 'protobufjs';
import { quote } from '../../support/quote';
import { ValueError } from '../value-error';
import { findByFullName } from './fields';
import { parseSources } from './loading/parse-sources';

const STANDARD_FILES = ['any', 'duration', 'empty', 'field_mask', 'struct', 'timestamp', 'wrappers']
  .map((name) => `google/protobuf/${name}.proto`)
  .concat('google/rpc/error_details.proto');

let standardRoot: Root | undefined;

function standardTypes(): Root {
  const protoSource = STANDARD_FILES.map((name) => `import "${name}";`).join('');
  return (standardRoot ??= parseSources({ protoSource }).root);
}

/** Finds a message type by a name from a peer: in the schema, the well-known types or the standard error details. */
export function findType(root: Root | undefined, fullName: string): Type | undefined {
  const found = (root && findByFullName(root, fullName)) ?? findByFullName(standardTypes(), fullName);
  return found instanceof Type ? found : undefined;
}

/** The type inside an `Any`. */
export function packedType(any: Type, typeUrl: string): Type {
  const name = typeUrl.slice(typeUrl.lastIndexOf('/') + 1).replace(/^\./, '');
  const type = findType(any.root, name);
  if (!type) throw new ValueError(`the schema has no message ${quote(name)}, so this Any has no JSON form`);
  return type;
}
