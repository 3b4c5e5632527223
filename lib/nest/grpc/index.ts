export { GrpcCompatClient } from './grpc-compat-client';
export { GrpcCompatServer } from './grpc-compat-server';
export type { GrpcCompatClientOptions, GrpcCompatServerOptions } from './grpc-options';
