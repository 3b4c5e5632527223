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
  grpc: {
    body: grpcBody,
    flags: (inFlight) => ['-m', inFlight, '-H', 'content-type: application/grpc', '-H', 'te: trailers'],
  },
  json: {
    body: (item) => Buffer.from(JSON.stringify({ ...item, data: item.data.toString('base64') })),
    flags: (inFlight) => ['--h1', '-c', inFlight, '-H', 'content-type: application/json'],
  },
};

/** h2load does not show replies, so they are checked by their status and by their length, which is the request's. */
exports.h2load = async (port, { form, bytes, inFlight, count }) => {
  const folder = mkdtempSync(join(tmpdir(), 'bench-'));
  try {
    const [body, bodyFile, log] = [
      FORMS[form].body({ count: 1, data: Buffer.alloc(bytes, 7), pause: 1 }),
      join(folder, 'body'),
      join(folder, 'log'),
    ];
    const done = Math.max(count, inFlight);
    writeFileSync(bodyFile, body);
    const args = [
      '-n',
      done,
      '-d',
      bodyFile,
      `--log-file=${log}`,
      ...FORMS[form].flags(inFlight),
      `http://127.0.0.1:${port}/bench.Bench/Unary`,
    ];
    const { stdout } = await promisify(execFile)('h2load', args.map(String), { timeout: 120_000 });
    if (!stdout.includes(`status codes: ${done} 2xx`) || !stdout.includes(`(${done * body.length}) data`))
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
