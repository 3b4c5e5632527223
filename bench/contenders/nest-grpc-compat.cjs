const { contender } = require('./nest-grpc.cjs');
const { GrpcCompatClient, GrpcCompatServer } = require('nestjs-triple/grpc');

module.exports = contender(
  (options) => ({ strategy: new GrpcCompatServer(options) }),
  (options) => ({ customClass: GrpcCompatClient, options }),
);
