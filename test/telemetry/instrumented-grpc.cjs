// Makes a server and a client of the gRPC adapter. Its arguments switch on grpc-js's instrumentation and our telemetry.
const { GrpcInstrumentation } = require('@opentelemetry/instrumentation-grpc');

if (process.argv.includes('instrumented')) new GrpcInstrumentation().enable();

const { GrpcCompatClient, GrpcCompatServer } = require('nestjs-triple/grpc');
const protoPath = require.resolve('../support/fixtures/echo.proto');

const options = {
  url: '127.0.0.1:0',
  package: 'test',
  protoPath,
  telemetry: process.argv.includes('telemetry'),
};
new GrpcCompatServer(options);
new GrpcCompatClient({ ...options, url: '127.0.0.1:1' });
