// The application of nest-grpc.cjs, unchanged, on nestjs-triple/grpc.
const { contender } = require('./nest-grpc.cjs');
const { GrpcCompatClient, GrpcCompatServer } = require('nestjs-triple/grpc');

module.exports = contender(
  (options) => ({ strategy: new GrpcCompatServer(options) }),
  (options) => new GrpcCompatClient(options),
);
