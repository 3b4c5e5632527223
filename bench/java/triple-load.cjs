// Loads a server of the Java interface over Triple, with h2load.
const { once } = require('node:events');
const { connect } = require('node:http2');
const { buffer } = require('node:stream/consumers');
const { h2loadRequest } = require('../h2load.cjs');
const { HEADERS, isOrder, TIMEOUT } = require('../order.cjs');
const { codec, PREFIX_BYTES, REQUEST } = require('./order-request.cjs');

const PATH = '/everyday.Orders/unary';
const headers = {
  'content-type': 'application/grpc+proto',
  te: 'trailers',
  'grpc-timeout': `${TIMEOUT}m`,
  ...HEADERS,
};

/** Makes one call, checks its reply in full, and returns a function that repeats the call. */
exports.tripleLoad = async (port) => {
  const session = connect(`http://127.0.0.1:${port}`);
  const reply = await buffer(session.request({ ':method': 'POST', ':path': PATH, ...headers }).end(REQUEST));
  session.close();
  await once(session, 'close');
  if (!isOrder(codec.response.decode(reply.subarray(PREFIX_BYTES)), 1)) throw new Error('Wrong reply');
  return ({ inFlight, count }) =>
    h2loadRequest(port, { path: PATH, headers, body: REQUEST, replyBytes: reply.length, inFlight, count });
};
