// The scenarios of the growth benchmark. Each takes its size, and checks what it gets back.
const triple = require('./triple.cjs');
const { TripleClient } = require('nestjs-triple');
const { deepStrictEqual: check } = require('node:assert');
const { once } = require('node:events');
const http = require('node:http');
const http2 = require('node:http2');
const { createServer } = require('node:net');
const { promisify } = require('node:util');
const { loadSync } = require('protobufjs');
const { lastValueFrom, Subject, toArray } = require('rxjs');
const { listen, protoPath } = require('../items.cjs');

const Item = loadSync(protoPath).lookupType('bench.Item');
const MOST_PROVIDERS = 1000;
const CALLS_EACH = 10;
const CHUNK_BYTES = 16;
const data = Buffer.alloc(32, 7);
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

/** One server stands for all the providers, behind a port for each. */
exports.serve = async () => {
  const server = (await triple.start()).unwrap();
  const front = () => listen(createServer({ noDelay: true }, (socket) => server.emit('connection', socket)));
  return Promise.all(times(MOST_PROVIDERS, front));
};

async function withClient(options, use) {
  const client = new TripleClient({ protoPath, ...options });
  await use(client.getService('bench.Bench'));
  await client.close();
}

async function callRepeatedly(bench, calls, item = { data }) {
  for (let count = 0; count < calls; count++) {
    const reply = await lastValueFrom(bench.unary({ ...item, count }));
    check([reply.count, reply.data.length], [count, item.data.length]);
  }
}

/** Each chunk leaves before the next is written. */
async function drip(request, bytes) {
  const write = promisify(request.write.bind(request));
  for (let offset = 0; offset < bytes.length; offset += CHUNK_BYTES)
    await write(bytes.subarray(offset, offset + CHUNK_BYTES));
  request.end();
}

exports.connect = (ports) => {
  const urls = ports.map((port) => `127.0.0.1:${port}`);
  const [url] = urls;
  return {
    streams: (size) =>
      withClient({ url }, async (bench) => {
        const sources = times(size, () => new Subject());
        const replies = sources.map((source) => lastValueFrom(bench.echo(source).pipe(toArray())));
        // Its reply comes once the server has opened every stream before it.
        for (let count = 0; count < CALLS_EACH; count++) {
          for (const source of sources) source.next({ count, data });
          await callRepeatedly(bench, 1);
        }
        for (const source of sources) source.complete();
        for (const items of await Promise.all(replies)) check(items.length, CALLS_EACH);
      }),
    connections: (size) =>
      withClient({ url, connections: size }, (bench) =>
        Promise.all(times(size, () => callRepeatedly(bench, CALLS_EACH))),
      ),
    providers: (size) =>
      withClient({ url: urls.slice(0, size) }, (bench) =>
        Promise.all(times(size, () => callRepeatedly(bench, CALLS_EACH))),
      ),
    bytes: (size) =>
      withClient({ url }, (bench) => callRepeatedly(bench, CALLS_EACH, { data: Buffer.alloc(size) })),
    parts: (size) =>
      withClient({ url }, async (bench) => {
        const parts = times(size, (count) => ({ count }));
        for (let call = 0; call < CALLS_EACH; call++)
          check((await lastValueFrom(bench.nested({ parts }))).parts.length, size);
      }),
    async grpcChunks(size) {
      const body = Buffer.concat([Buffer.alloc(5), Item.encode({ data: Buffer.alloc(size) }).finish()]);
      body.writeUInt32BE(body.length - 5, 1);
      const session = http2.connect(`http://${url}`);
      const stream = session.request({
        ':method': 'POST',
        ':path': '/bench.Bench/Unary',
        'content-type': 'application/grpc',
      });
      await drip(stream, body);
      check(Buffer.concat(await stream.toArray()), body);
      session.close();
    },
    async jsonChunks(size) {
      const body = Buffer.from(JSON.stringify({ data: 'A'.repeat(size) }));
      const options = { method: 'POST', agent: false, headers: { 'content-type': 'application/json' } };
      const request = http.request(`http://${url}/bench.Bench/Unary`, options);
      const [[response]] = await Promise.all([once(request, 'response'), drip(request, body)]);
      check(Buffer.concat(await response.toArray()), body);
    },
  };
};
