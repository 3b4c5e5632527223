import fc from 'fast-check';
import { TripleMethod, TripleRoute, TripleService } from 'nestjs-triple';
import { once } from 'node:events';
import { resolve } from 'node:path';
import { expect, it } from 'vitest';
import { Catalog, CatalogController } from '../schema/java/catalog';
import { serve } from '../support/app';
import { dubboFrame, dubboRequest, rawPeer, text } from '../support/dubbo-wire';
import { frame, http2Session, rawCall } from '../support/wire';
import { mutationsOf, RUNS, SLIP, textMutationsOf } from '../support/mutations';

/** Each of these runs is a round trip. */
const FEWER_RUNS = { ...RUNS, numRuns: Math.ceil(RUNS.numRuns / 3) };

@TripleService('test.Values')
class Values {
  @TripleRoute('POST', '/v1/{user_name=users/*}/{word}:find', { body: 'extra' }) @TripleMethod() echo(
    sample,
    context,
  ) {
    return { signed: context.metadata.size };
  }
}

const start = () =>
  serve([Values, CatalogController], {
    protoPath: resolve(import.meta.dirname, '../support/fixtures/values.proto'),
    dubbo: true,
    cors: true,
    compression: 'gzip',
  });

const HEADERS = {
  ':path': ['/test.Values/Echo', '/v1/users/a%20b/c:find?children.signed=5&colour=1&pause=1.5s&raw=AA'],
  'content-type': [
    'application/json; charset="utf-8"',
    'application/grpc+proto',
    'application/grpc-web-text',
  ],
  'grpc-timeout': ['50S'],
  'tri-service-timeout': ['50000'],
  'tri-service-version': ['1.0.0'],
  'tri-header-convert': ['%7B%22user%22%3A%22User%22%7D'],
  'user-bin': ['AAEC,AwQ='],
  'accept-encoding': ['br;q=0, gzip;q=0.5'],
  'grpc-encoding': ['identity'],
  origin: ['https://shop.example'],
};

it('a request with a mangled path or header gets an answer that blames the caller, and no fault is logged', async () => {
  const { url, logs } = await start();
  const [session, statuses] = [http2Session(url), new Set()];
  const valid = fc.record(
    Object.fromEntries(Object.entries(HEADERS).map(([name, values]) => [name, fc.constantFrom(...values)])),
  );
  const mangled = fc.oneof(
    ...[...Object.keys(HEADERS), ':path', ':path'].map((name) =>
      // HTTP/2 itself refuses a path that is not one, and white space around a value.
      textMutationsOf(...HEADERS[name]).map((value) => ({
        [name]: name === ':path' ? `/${value.slice(1).replace(/[ é]/g, '+')}` : value.trim(),
      })),
    ),
  );
  const property = fc.asyncProperty(valid, mangled, async (base, change) => {
    const type = base['content-type'];
    const body = type.includes('json') ? '{}' : type.includes('text') ? 'AAAAAAA=' : frame(Buffer.alloc(0));
    const {
      headers,
      message,
      body: reply,
    } = await rawCall(session, { ':method': 'POST', ...base, ...change }, body);
    statuses.add(headers[':status']);
    expect(headers[':status']).toBeLessThan(500);
    expect(message + reply).not.toMatch(SLIP);
  });
  await fc.assert(property, FEWER_RUNS);
  // A mangled timeout may already have run out, and the server logs each refusal.
  const expected = [/^The query parameter .* fills nothing/, /^Refused a call: The deadline passed/];
  const faults = logs.filter((line) => !expected.some((pattern) => pattern.test(line)));
  expect([[...statuses], faults]).toEqual([expect.arrayContaining([200, 400, 404, 415]), []]);
});

it('a mangled dubbo:// request gets a reply on a connection that stays open', async () => {
  const { socket, frames } = rawPeer((await start()).port);
  const request = dubboRequest(Catalog.name, 'pick', 'Ljava/lang/String;', text('pen'));
  const statuses = new Set();
  const property = fc.asyncProperty(mutationsOf(request), async (body) => {
    socket.write(dubboFrame(0xc2, 1, body));
    while (frames.length === 0) await once(socket, 'data');
    const reply = frames.pop();
    statuses.add(reply.status);
    expect(reply.text).not.toMatch(SLIP);
  });
  await fc.assert(property, FEWER_RUNS);
  expect([...statuses].sort()).toEqual([20, 40, 60]);
});
