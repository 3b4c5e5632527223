// The ceiling for a server alone: node:http2 sends each request's bytes back, and reads nothing in them.
const { createServer } = require('node:http2');
const { listen } = require('../../items.cjs');

exports.serve = () =>
  listen(
    createServer().on('stream', (stream) => {
      const chunks = [];
      stream.on('data', (chunk) => chunks.push(chunk)).on('error', () => undefined);
      stream.on('wantTrailers', () => stream.sendTrailers({ 'grpc-status': '0' }));
      stream.on('end', () => {
        stream.respond({ 'content-type': 'application/grpc' }, { waitForTrailers: true, sendDate: false });
        stream.end(chunks.length === 1 ? chunks[0] : Buffer.concat(chunks));
      });
    }),
  );
