import type { MessageCodec } from '../../schema/service-schema';
import type { ServerCall } from '../server-call';

export const JSON_TYPE = 'application/json';
export const BYTES_TYPE = 'application/octet-stream';

export interface Body {
  readonly contentType: string;
  readonly bytes: Uint8Array;
}

/** How a reply becomes an HTTP body. */
export interface ReplyForm {
  readonly contentType: string;
  readonly codec: Pick<MessageCodec, 'encode'>;
  /** For a reply that holds its own body and content type: takes them out of the encoded message. */
  unpack?(encoded: Uint8Array): Body;
}

export function encodeBody(
  { contentType, codec, unpack }: ReplyForm,
  call: ServerCall,
  message: unknown,
): Body {
  const bytes = call.encodeReply(codec, message);
  return unpack ? unpack(bytes) : { contentType, bytes };
}
