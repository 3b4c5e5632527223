import { type Root, Type } from 'protobufjs';
import type { DetailCodec, MessageCodec } from '../service-schema';
import { findByFullName } from './fields';
import { MessageCodecs } from './message-codecs';
import { parseSources } from './parse-sources';

let standardRoot: Root | undefined;

function standardTypes(): Root {
  return (standardRoot ??= parseSources({ protoSource: 'import "google/rpc/error_details.proto";' }).root);
}

/** Knows the messages of a schema, if there is one, and those of `google/rpc/error_details.proto`. */
export function detailCodec(codecs: MessageCodecs, root?: Root): DetailCodec {
  const codecFor = (name: string): MessageCodec | undefined => {
    const type = findType(root, name) ?? findType(standardTypes(), name);
    return type && codecs.binary(type);
  };
  return {
    encode({ type, value }) {
      if (ArrayBuffer.isView(value)) return value as Uint8Array;
      const codec = codecFor(type);
      if (!codec) throw new Error(`the schema has no message ${type}`);
      return codec.encode(value);
    },
    decode(type, bytes) {
      try {
        return { type, value: codecFor(type)?.decode(bytes) ?? bytes };
      } catch {
        return { type, value: bytes };
      }
    },
  };
}

export const standardDetails = detailCodec(new MessageCodecs({}));

function findType(root: Root | undefined, name: string): Type | undefined {
  const found = root && findByFullName(root, name);
  return found instanceof Type ? found : undefined;
}
