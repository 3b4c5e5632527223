// An ordinary Nest controller, for JSON over HTTP/1.1.
const { moduleWith } = require('../../test/support/decorate.cjs');
const { applyDecorators, Body, Controller, HttpCode, Post } = require('@nestjs/common');
const { NestFactory } = require('@nestjs/core');

class Bench {
  unary(item) {
    return item;
  }
}

exports.serveOn = async (...adapter) => {
  Body()(Bench.prototype, 'unary', 0);
  const module = moduleWith(Bench, Controller('bench.Bench'), {
    unary: applyDecorators(Post('Unary'), HttpCode(200)),
  });
  const app = await NestFactory.create(module, ...adapter, { logger: ['error'] });
  return (await app.listen(0, '127.0.0.1')).address().port;
};

exports.serve = () => exports.serveOn();
