// Loads a dubbo:// server with copies of one recorded request, as h2load does for HTTP/2.
const { connect, createServer } = require('node:net');
const { javaInterface, TripleClient } = require('nestjs-triple');
const { lastValueFrom } = require('rxjs');
const { listen } = require('../items.cjs');
const { HEADERS, isOrder, JAVA_ORDER, javaOrders, TIMEOUT } = require('../order.cjs');
const { percentiles } = require('../statistics.cjs');

const HEADER_BYTES = 16;
const [FLAGS_AT, STATUS_AT, ID_LOW_AT, LENGTH_AT] = [2, 3, 8, 12];
const [EVENT, OK] = [0x20, 20];
const SILENCE_MS = 120_000;

/** Calls back with the frames that each chunk completes, apart from heartbeats. */
function onFrames(socket, listener) {
  let rest = Buffer.alloc(0);
  return socket.on('data', (chunk) => {
    const frames = [];
    rest = rest.length === 0 ? chunk : Buffer.concat([rest, chunk]);
    while (rest.length >= HEADER_BYTES) {
      const size = HEADER_BYTES + rest.readUInt32BE(LENGTH_AT);
      if (rest.length < size) break;
      if (!(rest[FLAGS_AT] & EVENT)) frames.push(rest.subarray(0, size));
      rest = rest.subarray(size);
    }
    if (frames.length > 0) listener(frames);
  });
}

/** Makes one call with a real client, through a relay that keeps the request and the reply. */
async function record(port) {
  const recorded = {};
  const relay = createServer((caller) => {
    const server = connect(port, '127.0.0.1');
    onFrames(caller, ([frame]) => (recorded.request = frame)).pipe(server);
    onFrames(server, ([frame]) => (recorded.reply = frame)).pipe(caller);
    for (const socket of [caller, server]) socket.on('error', () => undefined);
  });
  const client = new TripleClient({
    url: `dubbo://127.0.0.1:${await listen(relay)}`,
    serialization: 'hessian2',
  });
  try {
    const orders = client.getService(javaOrders(javaInterface));
    const reply = await lastValueFrom(
      orders.unary({ ...JAVA_ORDER, count: 1 }, { metadata: HEADERS, timeout: TIMEOUT }),
    );
    if (!isOrder(reply, 1)) throw new Error('Wrong reply');
    return recorded;
  } finally {
    await client.close();
    relay.close();
  }
}

/** Each reply is checked by its status and its length. */
function repeat(port, { request, reply }, { inFlight, count }) {
  const sentAt = new Float64Array(Math.max(count, inFlight));
  const latencies = new Float64Array(sentAt.length);
  const socket = connect({ port, host: '127.0.0.1', noDelay: true, timeout: SILENCE_MS });
  let [sent, done] = [0, 0];
  const send = (wanted) => {
    const batch = Buffer.concat(new Array(Math.min(wanted, sentAt.length - sent)).fill(request));
    for (let at = 0, now = performance.now(); at < batch.length; at += request.length) {
      batch.writeUInt32BE(sent, at + ID_LOW_AT);
      sentAt[sent++] = now;
    }
    if (batch.length > 0) socket.write(batch);
  };
  return new Promise((resolve, reject) => {
    socket.on('error', reject).on('close', () => reject(new Error('The server hung up')));
    socket.on('timeout', () => socket.destroy(new Error('The server is silent')));
    onFrames(socket, (frames) => {
      const now = performance.now();
      for (const frame of frames) {
        if (frame[STATUS_AT] !== OK || frame.length !== reply.length)
          return socket.destroy(new Error('Wrong reply'));
        latencies[done++] = now - sentAt[frame.readUInt32BE(ID_LOW_AT)];
      }
      if (done < sentAt.length) return send(frames.length);
      resolve({ done, seconds: (now - sentAt[0]) / 1000, ...percentiles(latencies) });
      socket.end();
    });
    send(inFlight);
  });
}

/** Makes one call, checks its reply in full, and returns a function that repeats the call. */
exports.dubboLoad = async (port) => {
  const recorded = await record(port);
  return (round) => repeat(port, recorded, round);
};
