import { isUtf8 } from 'node:buffer';
import { toUtf8 } from '../../../protocol/http/charset';
import { parseContentType } from '../../../protocol/http/content-type';
import { parseJson } from '../../../protocol/http/json';
import { RequestError } from '../../../protocol/limits';
import { TripleCode } from '../../../protocol/triple-code';
import { TripleError } from '../../../protocol/triple-error';
import { quote } from '../../../support/quote';
import { JSON_TYPE } from '../../http/reply-form';
import { parseQuery } from '../url-text';
import { TEXT_TYPE } from './json-reply';

export const FORM_TYPE = 'application/x-www-form-urlencoded';
const MULTIPART_TYPE = 'multipart/form-data';
export const BODY_TYPES = [JSON_TYPE, FORM_TYPE, MULTIPART_TYPE, TEXT_TYPE];
const MAX_FORM_FIELDS = 10_000;

/** A parsed request body. All members are unset if the body is empty. */
export interface JavaBody {
  /** JSON, or plain text. */
  readonly value?: unknown;
  /** The text of `value`, if that is JSON. */
  readonly json?: Buffer;
  readonly form?: ReadonlyMap<string, readonly string[]>;
}

/** Parses a body by its content type. It returns a promise only for a multipart form. */
export function parseJavaBody(
  bytes: Buffer,
  contentType: string,
  maxDepth: number,
  consumes: readonly string[] = BODY_TYPES,
): JavaBody | Promise<JavaBody> {
  if (bytes.length === 0) return {};
  const { mediaType, charset } = parseContentType(contentType);
  if (!consumes.includes(mediaType) || !BODY_TYPES.includes(mediaType)) {
    throw new RequestError(
      TripleCode.INVALID_ARGUMENT,
      `Content type ${quote(mediaType)} is not supported; use ${consumes.join(' or ')}`,
      415,
    );
  }
  if (mediaType === FORM_TYPE) return parseForm(bytes.toString('latin1'), charset);
  if (mediaType === MULTIPART_TYPE) return parseMultipart(bytes, contentType);
  const text = toUtf8(bytes, charset);
  if (mediaType === JSON_TYPE) return { json: text, value: parseJson(text, maxDepth) };
  if (!isUtf8(text))
    throw new TripleError(
      TripleCode.INVALID_ARGUMENT,
      'The body is not valid UTF-8; name its charset in the content type',
    );
  return { value: new TextDecoder().decode(text) };
}

function parseForm(text: string, charset: string | undefined): JavaBody {
  checkCount(text.split('&', MAX_FORM_FIELDS + 1).length);
  return { form: parseQuery(text, charset) };
}

function checkCount(fields: number): void {
  if (fields > MAX_FORM_FIELDS)
    throw new TripleError(
      TripleCode.INVALID_ARGUMENT,
      `The form has more than ${MAX_FORM_FIELDS} fields; send JSON`,
    );
}

async function parseMultipart(bytes: Buffer, contentType: string): Promise<JavaBody> {
  const headers = { 'content-type': contentType };
  const parts = await new Response(new Uint8Array(bytes), { headers }).formData().catch(() => {
    throw new TripleError(TripleCode.INVALID_ARGUMENT, 'The multipart form cannot be read');
  });
  const form = new Map<string, string[]>();
  let count = 0;
  parts.forEach((value, name) => {
    checkCount(++count);
    if (typeof value !== 'string')
      throw new TripleError(
        TripleCode.INVALID_ARGUMENT,
        `The part ${quote(name)} is a file; only text is read`,
      );
    if (!form.has(name)) form.set(name, []);
    form.get(name)!.push(value);
  });
  return { form };
}
