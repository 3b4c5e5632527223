// The everyday message: an order of 1.2 KB.
const { join } = require('node:path');

exports.protoPath = join(__dirname, 'order.proto');

/** What each call carries besides the order. */
exports.HEADERS = {
  authorization: 'Bearer 6f1c2a7e9b3d4c58',
  'x-request-id': '0b8f6c1e-52a4-4d7b-9c3e-7a1f2d6e8b90',
  'x-tenant': 'shop-42',
};
exports.TIMEOUT = 60_000;

const lines = Array.from({ length: 20 }, (_, index) => ({
  id: String(1_800_000_000_000_000_000n + BigInt(index) * 7919n),
  price: String(1999 + index * 1250),
  title: `无线鼠标 Model ${index}`,
  status: index % 2 ? 'PAID' : 'SHIPPED',
  labels: ['gift', 'express'],
}));

exports.ORDER = {
  lines,
  createdAt: { seconds: '1767225600', nanos: 250_000_000 },
  attributes: { channel: 'web', coupon: 'WINTER-10', region: 'cn-east' },
};

exports.JAVA_ORDER = { ...exports.ORDER, createdAt: new Date(1_767_225_600_250) };

exports.isOrder = (order, count) => {
  const last = order.lines[19];
  return (
    order.count === count &&
    last.id === lines[19].id &&
    last.title === lines[19].title &&
    last.status === 'PAID'
  );
};

/** The order as a Java interface takes it. `javaInterface` is passed in, so that other contenders do not load us. */
exports.javaOrders = (javaInterface) =>
  javaInterface(
    'everyday.Orders',
    { unary: { params: ['everyday.Order'], returns: 'everyday.Order' } },
    {
      classes: {
        'everyday.Status': { enum: ['PAID', 'SHIPPED'] },
        'everyday.Line': {
          fields: {
            id: 'long',
            price: 'long',
            title: 'String',
            status: 'everyday.Status',
            labels: 'java.util.List<String>',
          },
        },
        'everyday.Order': {
          fields: {
            count: 'int',
            lines: 'java.util.List<everyday.Line>',
            createdAt: 'java.util.Date',
            attributes: 'java.util.Map<String, String>',
          },
        },
      },
    },
  );
