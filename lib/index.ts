export type { TripleCall, TripleInterceptor } from './client/call-options';
export type { TripleAuth } from './protocol/credentials';
export type {
  TripleBalancer,
  TripleBalancerCall,
  TripleBalancerProvider,
  TripleEjectionOptions,
} from './cluster/cluster-options';
export type { TripleProviderSnapshot, TripleServiceSnapshot } from './cluster/snapshot';
export type { TripleClientSnapshot } from './consumer/consumer';
export type { ServiceQuery as TripleServiceQuery, TripleProvider, TripleResolver } from './cluster/provider';
export { consume } from './flow/consume';
export { Demand, withDemand } from './flow/demand';
export { keepDemand } from './flow/keep-demand';
export { paced } from './flow/sources/paced';
export { sendEvents } from './flow/send-events';
export { TripleInbound } from './flow/triple-inbound';
export { TripleOutbound } from './flow/sources/triple-outbound';
export type {
  TripleCallOptions,
  TripleClientEvents,
  TripleClientInit,
  TripleClientOptions,
  TripleClientStatus,
  TripleStubOptions,
} from './nest/client/client-options';
export { TripleExceptionFilter } from './nest/client/gateway-filter';
export { checkTripleHealth } from './nest/client/health-indicator';
export type { TriplePattern } from './nest/client/method-patterns';
export { InjectTripleService } from './nest/client/service-injection';
export { TripleClient } from './nest/client/triple-client';
export {
  type TripleClientAsyncRegistration,
  type TripleClientOptionsFactory,
  type TripleClientRegistration,
  TripleModule,
} from './nest/client/triple-module';
export type { PropagationOptions as TriplePropagationOptions } from './nest/propagation';
export { enableGracefulShutdown } from './nest/server/graceful-shutdown';
export { TripleMethod, TripleService, TripleStream } from './nest/server/handlers/decorators';
export type {
  TripleMethodOptions,
  TripleServiceOptions,
  TripleStreamOptions,
} from './nest/server/handlers/handler-declaration';
export { TripleRoute, type TripleRouteOptions } from './nest/server/handlers/route-decorator';
export type {
  TripleCorsOptions,
  TripleServerEvents,
  TripleServerInit,
  TripleServerOptions,
  TripleServerStatus,
} from './nest/server/server-options';
export type { TripleServedSnapshot, TripleServerSnapshot } from './nest/server/server-report';
export { TripleContext } from './nest/server/triple-context';
export { TripleServer } from './nest/server/triple-server';
export type { TripleHandlers, TriplePromiseStub, TripleSource, TripleStub } from './nest/service-types';
export type { TripleCompressor } from './protocol/compression/compressor';
export { onCallbackEnd } from './protocol/dubbo/callback-end';
export { TripleMetadata, type TripleMetadataInit } from './protocol/metadata';
export { TripleCode } from './protocol/triple-code';
export { TripleError, type TripleErrorDetail } from './protocol/triple-error';
export type { QosOptions as TripleQosOptions } from './qos/qos';
export type { TripleNacosCredentials } from './registry/registry-options';
export type { TripleRegistrySnapshot } from './registry/registry-status';
export { JavaException } from './schema/java/values/java-exception';
// The two shapes let `declaration: true` name the type of an exported definition.
export {
  genericService,
  type GenericShape,
  javaInterface,
  javaService,
  type JavaShape,
} from './schema/java/definition/java-interface';
export type { TripleCallback, TripleCallbackStub } from './schema/java/definition/callback-params';
export type { JavaSerialization } from './schema/java/definition/declarations';
export { protobufService } from './schema/protobuf/protobuf-service';
export type { ServiceDefinition } from './schema/service-definition';
export type { TripleCallSnapshot } from './server/call-report';
export type { TriplePeer } from './server/connection/peer';
export { TripleHealth } from './services/triple-health';
