// The same call to a Java interface.
const { contender } = require('./triple.cjs');
const { javaInterface } = require('nestjs-triple');
const { JAVA_ORDER, javaOrders } = require('../../order.cjs');

exports.javaContender = (scheme, serialization) => ({
  ...contender(javaOrders(javaInterface), { scheme, serialization }),
  order: JAVA_ORDER,
});
