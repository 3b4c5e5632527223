const { connect, createServer } = require('node:net');

/** A TCP relay to a local port that delays each direction by half of `roundTrip` ms. It limits no bandwidth. */
exports.longLink = (port, roundTrip) => {
  const delivered = { download: 0, upload: 0 };
  const forward = (from, to, direction) => {
    const later = (action) => setTimeout(action, roundTrip / 2);
    from.on('data', (chunk) =>
      later(() => {
        delivered[direction] += chunk.length;
        if (to.writable) to.write(chunk);
      }),
    );
    from.on('error', () => undefined).on('close', () => later(() => to.end()));
  };
  const server = createServer({ noDelay: true }, (client) => {
    const upstream = connect({ host: '127.0.0.1', port, noDelay: true });
    forward(client, upstream, 'upload');
    forward(upstream, client, 'download');
  });
  return { server, delivered };
};
