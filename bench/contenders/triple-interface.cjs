// The same unary call to a Java interface, in Hessian.
const { callsOf, serveNest } = require('../nest-app.cjs');
const { javaInterface, TripleClient, TripleMethod, TripleServer, TripleService } = require('nestjs-triple');

const Bench = javaInterface(
  'bench.Bench',
  { unary: { params: ['bench.Item'], returns: 'bench.Item' } },
  { classes: { 'bench.Item': { fields: { count: 'int', data: 'byte[]' } } } },
);

exports.serve = async () => {
  const strategy = new TripleServer({ url: '127.0.0.1:0', dubbo: true });
  await serveNest({}, { controller: TripleService(Bench), unary: TripleMethod() }, { strategy });
  return strategy.address().port;
};

exports.connect = (port, { scheme = 'tri' } = {}) =>
  callsOf({}, new TripleClient({ url: `${scheme}://127.0.0.1:${port}` }).getService(Bench));
