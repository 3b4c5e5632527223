require('reflect-metadata');
const { TripleClient } = require('nestjs-triple');
const { setTimeout: sleep } = require('node:timers/promises');
const { pack, readInput, schema, SERVICE, toHeaders, toPairs, unpack, writeOutput } = require('./common.cjs');

const COMPRESSIONS = { 2: 'gzip', 3: 'br', 4: 'zstd', 5: 'deflate' };
const [CLIENT_STREAM, FULL_DUPLEX] = [2, 5];
/** The runner hands over hundreds of cases at once, and checks that little of each one's timeout was spent waiting. */
const AT_ONCE = 16;
const clients = new Map();

function clientFor({ host, port, codec, server_tls_cert: ca, client_tls_creds, message_receive_limit }) {
  const options = {
    url: `${host}:${port}`,
    format: codec === 2 ? 'json' : 'proto',
    tls: ca && { ca, ...client_tls_creds },
    maxMessageBytes: message_receive_limit,
  };
  const key = JSON.stringify(options);
  if (!clients.has(key))
    clients.set(key, new TripleClient({ ...schema, ...options, compressionThreshold: 0 }));
  return clients.get(key);
}

async function runCase(test) {
  await clientFor(test).connect();
  const { cancel = {}, stream_type: kind } = test;
  const messages = test.request_messages.map(unpack);
  const result = { payloads: [] };
  const aborter = new AbortController();
  let onReply = () => undefined;
  const cancelAfterSend = () =>
    'after_close_send_ms' in cancel && setTimeout(() => aborter.abort(), cancel.after_close_send_ms);

  async function* requests() {
    for (const message of messages) {
      if (test.request_delay_ms) await sleep(test.request_delay_ms);
      const replied = new Promise((resolve) => (onReply = resolve));
      yield message;
      if (kind === FULL_DUPLEX) await replied;
    }
    if (cancel.before_close_send) aborter.abort();
    cancelAfterSend();
  }

  const isStreamed = kind === CLIENT_STREAM || kind >= 4;
  if (!isStreamed) cancelAfterSend();
  const replies = clientFor(test).send(`${SERVICE}/${test.method}`, isStreamed ? requests() : messages[0], {
    signal: aborter.signal,
    timeout: test.timeout_ms,
    compression: COMPRESSIONS[test.compression],
    metadata: toPairs(test.request_headers),
    onHeaders: (headers) => (result.response_headers = toHeaders(headers)),
    onTrailers: (trailers) => (result.response_trailers = toHeaders(trailers)),
  });
  try {
    for await (const { payload = {} } of replies) {
      if (result.payloads.push(payload) === cancel.after_num_responses) aborter.abort();
      onReply();
    }
  } catch ({ code, message, details = [] }) {
    const packed = details.map(({ type, value }) =>
      Buffer.isBuffer(value) ? { type_url: `type.googleapis.com/${type}`, value } : pack(type, value),
    );
    result.error = { code, message, details: packed };
  }
  return result;
}

async function main() {
  const running = new Set();
  for await (const test of readInput('ClientCompatRequest')) {
    const report = (outcome) =>
      writeOutput('ClientCompatResponse', { test_name: test.test_name, ...outcome });
    const done = runCase(test)
      .then(
        (response) => report({ response }),
        (error) => report({ error: { message: error.stack } }),
      )
      .finally(() => running.delete(done));
    if (running.add(done).size >= AT_ONCE) await Promise.race(running);
  }
  await Promise.all(running);
  await Promise.all([...clients.values()].map((client) => client.close()));
}

void main();
