// Loads a server alone, from a client that costs next to nothing. It needs h2load (Debian: nghttp2-client).
const { execFile } = require('node:child_process');
const { mkdtempSync, readFileSync, rmSync, writeFileSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { promisify } = require('node:util');
const { loadSync } = require('protobufjs');
const { protoPath } = require('./items.cjs');
const { percentiles } = require('./statistics.cjs');

const Item = loadSync(protoPath).lookupType('bench.Item');

function grpcBody(item) {
  const payload = Item.encode(item).finish();
  return Buffer.concat([Buffer.from([0, 0, 0, 0, payload.length]), payload]);
}

const FORMS = {
  grpc: { encode: grpcBody, headers: { 'content-type': 'application/grpc', te: 'trailers' } },
  json: {
    encode: (item) => Buffer.from(JSON.stringify({ ...item, data: item.data.toString('base64') })),
    headers: { 'content-type': 'application/json' },
    isHttp1: true,
  },
};

/** Sends an item, which the server sends back. */
exports.h2load = (port, { form, bytes, inFlight, count }) => {
  const { encode, ...request } = FORMS[form];
  const body = encode({ count: 1, data: Buffer.alloc(bytes, 7), pause: 1 });
  return exports.h2loadRequest(port, {
    ...request,
    path: '/bench.Bench/Unary',
    body,
    replyBytes: body.length,
    inFlight,
    count,
  });
};

/** Repeats one request. h2load does not show replies, so they are checked by their status and their length. */
exports.h2loadRequest = async (port, { path, headers, isHttp1, body, replyBytes, inFlight, count }) => {
  const folder = mkdtempSync(join(tmpdir(), 'bench-'));
  try {
    const [bodyFile, log] = [join(folder, 'body'), join(folder, 'log')];
    const done = Math.max(count, inFlight);
    writeFileSync(bodyFile, body);
    const args = [
      ...['-n', done, '-d', bodyFile, `--log-file=${log}`],
      ...(isHttp1 ? ['--h1', '-c', inFlight] : ['-m', inFlight]),
      ...Object.entries(headers).flatMap(([name, value]) => ['-H', `${name}: ${value}`]),
      `http://127.0.0.1:${port}${path}`,
    ];
    const { stdout } = await promisify(execFile)('h2load', args.map(String), { timeout: 120_000 });
    if (!stdout.includes(`status codes: ${done} 2xx`) || !stdout.includes(`(${done * replyBytes}) data`))
      throw new Error(`Wrong replies:\n${stdout}`);
    const latencies = readFileSync(log, 'utf8')
      .trim()
      .split('\n')
      .map((line) => line.split('\t')[2] / 1000);
    return { done, seconds: done / /([\d.]+) req\/s/.exec(stdout)[1], ...percentiles(latencies) };
  } finally {
    rmSync(folder, { recursive: true });
  }
};
