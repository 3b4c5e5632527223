const { callsOf, orders, serveOrders } = require('../../orders-app.cjs');
const {
  consume,
  TripleClient,
  TripleMethod,
  TripleServer,
  TripleService,
  TripleStream,
} = require('nestjs-triple');
const { HEADERS, protoPath, TIMEOUT } = require('../../order.cjs');

/** A contender that serves and calls `service` with our own decorators and client. */
function contender(service, { scheme = 'tri', server, logger, ...options }, streams = {}) {
  return {
    async serve() {
      const strategy = new TripleServer({
        url: '127.0.0.1:0',
        dubbo: scheme === 'dubbo',
        ...options,
        ...server,
      });
      await serveOrders(
        { header: ({ metadata }, name) => metadata.get(name), source: orders },
        { controller: TripleService(service), unary: TripleMethod(), ...streams },
        { strategy, ...(logger && { logger }) },
      );
      return strategy.address().port;
    },
    connect: (port) =>
      callsOf(
        new TripleClient({ url: `${scheme}://127.0.0.1:${port}`, ...options }).getService(service),
        () => [{ metadata: HEADERS, timeout: TIMEOUT }],
        (work) => consume(work),
      ),
  };
}

module.exports = { ...contender('everyday.Orders', { protoPath }, { download: TripleStream() }), contender };
