// The order as a Triple request to the Java interface, in Hessian.
const { javaInterface } = require('nestjs-triple');
const { SchemaCatalog } = require('../../dist/schema/schema-catalog');
const { JAVA_ORDER, javaOrders } = require('../order.cjs');

const [method] = new SchemaCatalog({ serialization: 'hessian2' }).find(javaOrders(javaInterface)).methods;
exports.codec = method.codec('proto');
exports.PREFIX_BYTES = 5;

const payload = exports.codec.request.encode({ ...JAVA_ORDER, count: 1 });
exports.REQUEST = Buffer.concat([Buffer.alloc(exports.PREFIX_BYTES), payload]);
exports.REQUEST.writeUInt32BE(payload.length, 1);
