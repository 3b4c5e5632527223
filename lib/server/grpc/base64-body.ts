import { type Readable, Transform } from 'node:stream';
import { TripleCode } from '../../protocol/triple-code';
import { TripleError } from '../../protocol/triple-error';

const NOT_BASE64 = /[^A-Za-z0-9+/=]/;
/** A sender may pad after each message, so the body is several base64 texts end to end. */
const AFTER_PADDING = /(?<==)(?!=)/;

/** Decodes the body of a `grpc-web-text` request as it arrives. Bad text is an 'error' of the result. */
export function decodeBase64Body(body: Readable): Readable {
  let rest = '';
  const decode = (text: string): Buffer =>
    Buffer.concat(text.split(AFTER_PADDING).map((part) => Buffer.from(part, 'base64')));
  return body.pipe(
    new Transform({
      transform(chunk: Buffer, _encoding, done) {
        const text = rest + chunk.toString('latin1').replace(/\s+/g, '');
        if (NOT_BASE64.test(text)) {
          return done(new TripleError(TripleCode.INVALID_ARGUMENT, 'The grpc-web-text body is not base64'));
        }
        const whole = text.length - (text.length % 4);
        rest = text.slice(whole);
        done(null, decode(text.slice(0, whole)));
      },
      flush: (done) => done(null, decode(rest)),
    }),
  );
}
