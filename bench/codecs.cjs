// CPU time to write and to read the everyday order, beside the libraries alone. They check nothing.
const hessian = require('hessian.js');
const { javaInterface } = require('nestjs-triple');
const { loadSync } = require('protobufjs');
const { SchemaCatalog } = require('../dist/schema/schema-catalog');
const { isOrder, JAVA_ORDER, javaOrders, ORDER, protoPath } = require('./order.cjs');
const { hardware } = require('./pair.cjs');
const { median } = require('./statistics.cjs');

const ROUNDS = Number(process.env.ROUNDS ?? 9);
const REPEATS = Math.ceil(5000 * Number(process.env.ROUND_SECONDS ?? 1));

const Order = loadSync(protoPath).lookupType('everyday.Order');
const ours = (service, options) => new SchemaCatalog(options).find(service).methods[0].codec('proto').request;
const typed = ($class, $) => ({ $class, $ });

/** hessian.js needs each Java type spelt out in the value. */
const forHessianJs = ({ count, lines, createdAt, attributes }) =>
  typed('everyday.Order', {
    count,
    createdAt,
    attributes,
    lines: lines.map(({ id, price, title, status, labels }) =>
      typed('everyday.Line', {
        id: typed('long', id),
        price: typed('long', price),
        title,
        status: typed('everyday.Status', { name: status }),
        labels,
      }),
    ),
  });

function fromHessianJs(order) {
  for (const line of order.lines) line.status = line.status.name;
  return order;
}

const CODECS = {
  protobufjs: {
    order: ORDER,
    encode: (order) => Order.encode(Order.fromObject(order)).finish(),
    decode: (bytes) => Order.toObject(Order.decode(bytes), { longs: String, enums: String, defaults: true }),
  },
  'triple, protobuf': {
    order: ORDER,
    codec: ours('everyday.Orders', { protoPath }),
  },
  'hessian.js': {
    order: JAVA_ORDER,
    encode: (order) => hessian.encode(forHessianJs(order), '2.0'),
    decode: (bytes) => fromHessianJs(hessian.decode(bytes, '2.0')),
  },
  'triple, Hessian': {
    order: JAVA_ORDER,
    codec: ours(javaOrders(javaInterface), { serialization: 'hessian2' }),
  },
  'triple, fastjson2': {
    order: JAVA_ORDER,
    codec: ours(javaOrders(javaInterface), { serialization: 'fastjson2' }),
  },
};

function microsEach(work) {
  const before = process.cpuUsage();
  for (let index = 0; index < REPEATS; index++) work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / REPEATS;
}

const rows = Object.entries(CODECS).map(([name, { order: sample, ...rest }]) => {
  const [codec, order] = [rest.codec ?? rest, { ...sample, count: 7 }];
  const bytes = Buffer.from(codec.encode(order));
  if (!isOrder(codec.decode(bytes), 7)) throw new Error(`${name} changed the order`);
  return {
    name,
    size: bytes.length,
    works: [() => codec.encode(order), () => codec.decode(bytes)],
    times: [[], []],
  };
});
for (let round = 0; round <= ROUNDS; round++) {
  for (const { works, times } of rows) works.forEach((work, index) => times[index].push(microsEach(work)));
}
console.log(`${hardware}\n\n| Codec | Bytes | Write, µs | Read, µs |\n|---|---|---|---|`);
for (const { name, size, times } of rows)
  console.log(`| ${name} | ${size} | ${times.map((each) => median(each.slice(1)).toFixed(1)).join(' | ')} |`);
