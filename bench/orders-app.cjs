// The application around the everyday message: three headers, a deadline, a guard and an interceptor.
const { moduleWith } = require('../test/support/decorate.cjs');
const { applyDecorators, UseGuards, UseInterceptors } = require('@nestjs/common');
const { NestFactory } = require('@nestjs/core');
const { lastValueFrom, tap } = require('rxjs');
const { HEADERS } = require('./order.cjs');

exports.orders = function* (order) {
  for (let count = 0; count < order.count; count++) yield { ...order, count };
};

/** `header(context, name)` reads a header in a guard, and `source` makes a request's stream. */
exports.serveOrders = async ({ header, source }, { controller, ...decorators }, options) => {
  class Orders {
    unary(order) {
      return order;
    }
    download(order) {
      return source(order);
    }
  }
  const seen = { replies: 0 };
  const guard = {
    canActivate: (context) =>
      header(context.switchToRpc().getContext(), 'authorization') === HEADERS.authorization,
  };
  const interceptor = { intercept: (_context, next) => next.handle().pipe(tap(() => seen.replies++)) };
  const module = moduleWith(
    Orders,
    applyDecorators(controller, UseGuards(guard), UseInterceptors(interceptor)),
    decorators,
  );
  await (await NestFactory.createMicroservice(module, { logger: ['error'], ...options })).listen();
};

/** `callOptions()` gives the arguments that follow the request. */
exports.callsOf = (stub, callOptions, reading = tap) => ({
  unary: (order) => lastValueFrom(stub.unary(order, ...callOptions())),
  download: (order, onOrder) => lastValueFrom(stub.download(order, ...callOptions()).pipe(reading(onOrder))),
});
