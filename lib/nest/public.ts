export type {
  TripleCallOptions,
  TripleClientEvents,
  TripleClientInit,
  TripleClientOptions,
  TripleClientStatus,
  TripleStubOptions,
} from './client/client-options';
export { TripleExceptionFilter } from './client/gateway-filter';
export { checkTripleHealth } from './client/health-indicator';
export type { TriplePattern } from './client/method-patterns';
export { InjectTripleService } from './client/service-injection';
export { TripleClient } from './client/triple-client';
export {
  type TripleClientAsyncRegistration,
  type TripleClientOptionsFactory,
  type TripleClientRegistration,
  TripleModule,
} from './client/triple-module';
export { TripleMethod, TripleService, TripleStream } from './server/decorators';
export type {
  TripleMethodOptions,
  TripleServiceOptions,
  TripleStreamOptions,
} from './server/handler-declaration';
export { TripleRoute, type TripleRouteOptions } from './server/route-decorator';
export type {
  TripleCorsOptions,
  TripleServerEvents,
  TripleServerInit,
  TripleServerOptions,
  TripleServerStatus,
} from './server/server-options';
export { TripleContext } from './server/triple-context';
export { TripleServer } from './server/triple-server';
export type { TripleHandlers, TripleSource, TripleStub } from './service-types';
