import type { Root } from 'protobufjs';
import type { DetailCodec, MessageCodec } from '../service-schema';
import { findType } from './find-type';
import { MessageCodecs } from './message-codecs';

/**
 * Encodes and decodes error details: the schema's messages, the well-known types and those of
 * `google/rpc/error_details.proto`.
 */
export function detailCodec(codecs: MessageCodecs, root?: Root): DetailCodec {
  const codecFor = (name: string): MessageCodec | undefined => {
    const type = findType(root, name);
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
