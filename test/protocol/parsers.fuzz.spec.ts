import { compress as zstd, decompress as unzstd } from '@mongodb-js/zstd';
import fc from 'fast-check';
import { Readable } from 'node:stream';
import { describe, expect, it } from 'vitest';
import { SignatureReader } from '../../lib/cli/generate/java/signature-reader';
import { parseClientUrls } from '../../lib/protocol/urls';
import { DubboFrameReader } from '../../lib/protocol/dubbo/dubbo-frames';
import { FrameDecoder } from '../../lib/protocol/grpc/framing';
import { readGrpcStatus, writeGrpcStatus } from '../../lib/protocol/grpc/grpc-status';
import { formatHttpError, parseHttpError } from '../../lib/protocol/http/http-status';
import { percentEncode } from '../../lib/protocol/grpc/percent-encoding';
import { decodeRpcStatusDetails, encodeRpcStatus } from '../../lib/protocol/grpc/rpc-status';
import { zstdSizeBound } from '../../lib/protocol/compression/zstd-size';
import { readRegistries } from '../../lib/registry/registry-settings';
import { namesInDescriptor } from '../../lib/schema/java/definition/java-type';
import { JavaTypes } from '../../lib/schema/java/definition/java-types';
import { decodeBase64Body } from '../../lib/server/grpc/base64-body';
import { PathTemplate } from '../../lib/server/rest/path-template';
import { dubboFrame } from '../support/dubbo-wire';
import { frame } from '../support/wire';
import { inChunks, mutationsOf, RUNS, textMutationsOf } from '../support/mutations';

const payloads = fc.array(fc.uint8Array({ maxLength: 40, size: 'max' }).map(Buffer.from), { maxLength: 6 });
const chunkSize = fc.integer({ min: 1, max: 50 });
const DETAILS = [{ type: 'a.Detail', value: Buffer.from('bytes') }];

describe('a parser of text gives a value or its own error', () => {
  it.each([
    [
      'addresses',
      ['tri://u:p@[::1]:20880/a.B?methods=a,b;dns://1.1.1.1/c:1', 'https://host/a%20b, unix:/a'],
      parseClientUrls,
      /^(Cannot read the url|The option url)/,
    ],
    [
      'registry URLs',
      ['nacos://user:secret@a:1,b:2?timeout=5&backup=c'],
      (url) => readRegistries(url, { warn() {} }),
      /^(Cannot read the url|The option registry|The registry's parameter)/,
    ],
    [
      'path templates',
      ['/v1/{a.b=x/*}/{c}/**:verb'],
      (text) => new PathTemplate(text),
      /^Cannot read the path template/,
    ],
    [
      'Java types',
      ['java.util.Map<String, ? extends a.B<int[]>>[]', '[[La.B;'],
      (text) => new JavaTypes({ 'a.B': { typeParams: ['T'], fields: { item: 'T' } } }).of(text),
      /^(Cannot read the Java type|A Java type is)/,
    ],
    [
      'class-file signatures',
      ['<T::La/B<TT;>;>([I+La/C<*-TT;>.D;)TT;'],
      (text) => new SignatureReader(text, new Map()).method(),
      /^A class file has a broken signature/,
    ],
  ])('%s', (_name, valid, parse, ownError) => {
    const outcomes = new Set();
    const property = fc.property(textMutationsOf(...valid), (text) => {
      try {
        outcomes.add(parse(text) && 'read');
      } catch (error) {
        outcomes.add('refused');
        expect(error.message).toMatch(ownError);
      }
    });
    fc.assert(property, RUNS);
    expect([...outcomes].sort()).toEqual(['read', 'refused']);
  });
});

describe('whatever the input', () => {
  it('gRPC framing gives the same messages in any chunks, and for noise only a status', () => {
    const property = fc.property(payloads, chunkSize, fc.uint8Array(), (sent, size, noise) => {
      const [decoder, received] = [new FrameDecoder(40), []];
      const feed = (chunk) => {
        decoder.push(chunk);
        for (let message; (message = decoder.next());) received.push(message.toString('hex'));
      };
      inChunks(Buffer.concat(sent.map((payload) => frame(payload))), size).forEach(feed);
      expect([received, decoder.isMidMessage]).toEqual([
        sent.map((payload) => payload.toString('hex')),
        false,
      ]);
      try {
        feed(Buffer.from(noise));
      } catch (error) {
        expect(error.message).toMatch(/flag byte|maxMessageBytes/);
      }
    });
    fc.assert(property, RUNS);
  });

  it('dubbo:// framing gives the same frames in any chunks, and for noise only the error of a bad header', () => {
    const property = fc.property(
      payloads,
      fc.uint8Array({ maxLength: 40, size: 'max' }),
      chunkSize,
      (sent, noise, step) => {
        const received = [];
        const reader = new DubboFrameReader(30, (_header, body) =>
          received.push(Buffer.isBuffer(body) ? [...body] : 'refused'),
        );
        const bytes = Buffer.concat(sent.map((body) => dubboFrame(0xc2, 1, body)));
        for (const chunk of inChunks(bytes, step)) reader.push(chunk);
        expect(received).toEqual(sent.map((body) => (body.length > 30 ? 'refused' : [...body])));
        try {
          reader.push(Buffer.from([0xda, 0xbb, ...noise]));
        } catch (error) {
          expect(error.message).toContain('magic');
        }
      },
    );
    fc.assert(property, RUNS);
  });

  it('base64 texts end to end give the same bytes in any chunks', async () => {
    const property = fc.asyncProperty(payloads, chunkSize, async (sent, size) => {
      const body = Buffer.from(sent.map((payload) => payload.toString('base64')).join('\r\n'));
      const decoded = await decodeBase64Body(Readable.from(inChunks(body, size))).toArray();
      expect(Buffer.concat(decoded).toString('hex')).toBe(Buffer.concat(sent).toString('hex'));
    });
    await fc.assert(property, RUNS);
  });

  it('a status message comes back as it was sent, in printable ASCII', () => {
    const property = fc.property(fc.string({ unit: 'binary' }), (message) => {
      const trailers = {};
      writeGrpcStatus({ code: 5, message, details: DETAILS }, trailers, false);
      expect(readGrpcStatus(trailers)).toEqual({ code: 5, message, details: DETAILS });
      expect(percentEncode(message)).toMatch(/^[ -~]*$/);
    });
    fc.assert(property, RUNS);
  });

  it('an error body or its details give an error code and typed details', () => {
    const body = Buffer.from(formatHttpError({ code: 5, message: 'gone', details: DETAILS }));
    const property = fc.property(
      mutationsOf(body),
      mutationsOf(encodeRpcStatus(5, 'gone', DETAILS)),
      (json, binary) => {
        const { code, message, details } = parseHttpError(500, json);
        expect([code > 0 && code <= 16, typeof message]).toEqual([true, 'string']);
        for (const detail of [...details, ...decodeRpcStatusDetails(binary)])
          expect(detail).toEqual({ type: expect.any(String), value: expect.any(Buffer) });
      },
    );
    fc.assert(property, RUNS);
  });

  it('zstd data never decompresses to more than its bound', async () => {
    const valid = await zstd(Buffer.concat([Buffer.alloc(140_000), Buffer.from('some text, some text')]));
    let checked = 0;
    const property = fc.asyncProperty(mutationsOf(valid), async (bytes) => {
      let bound;
      try {
        bound = zstdSizeBound(bytes);
      } catch (error) {
        return void expect(error.message).toMatch(/ends too soon|no frame/);
      }
      const output = await unzstd(bytes).catch(() => undefined);
      if (output) expect(output.length, `case ${++checked}`).toBeLessThanOrEqual(bound);
    });
    await fc.assert(property, RUNS);
    expect(checked).toBeGreaterThan(0);
  });

  it('a descriptor with no end to a class name is one name, not a search from each letter', () => {
    expect(namesInDescriptor('L'.repeat(30_000))).toHaveLength(1);
  });
});
