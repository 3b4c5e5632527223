export type { TripleCall, TripleInterceptor } from './client/call-options';
export type { TripleProvider, TripleResolver } from './cluster/provider';
export { consume } from './flow/consume';
export { Demand, withDemand } from './flow/demand';
export { keepDemand } from './flow/keep-demand';
export { paced } from './flow/paced';
export { TripleInbound } from './flow/triple-inbound';
export { TripleOutbound } from './flow/triple-outbound';
export type { TripleCallOptions, TripleClientOptions, TripleStubOptions } from './nest/client-options';
export { TripleMethod, TripleService, TripleStream } from './nest/decorators';
export { checkTripleHealth } from './nest/health-indicator';
export { TripleRoute } from './nest/route-decorator';
export type { TripleServerOptions } from './nest/server-options';
export { InjectTripleService } from './nest/service-injection';
export type { TripleHandlers, TripleSource, TripleStub } from './nest/service-types';
export { TripleClient } from './nest/triple-client';
export { TripleContext } from './nest/triple-context';
export { TripleModule } from './nest/triple-module';
export { TripleServer } from './nest/triple-server';
export type { TripleCompressor } from './protocol/compressor';
export { TripleMetadata, type TripleMetadataInit } from './protocol/metadata';
export { TripleCode } from './protocol/triple-code';
export { TripleError, type TripleErrorDetail } from './protocol/triple-error';
export { JavaException } from './schema/java/java-exception';
// The two shapes let `declaration: true` name the type of an exported definition.
export {
  genericService,
  type GenericShape,
  javaInterface,
  type JavaShape,
} from './schema/java/java-interface';
export type { JavaSerialization } from './schema/java/serialization';
export { protobufService } from './schema/protobuf/protobuf-service';
export type { ServiceDefinition } from './schema/service-definition';
export type { TriplePeer } from './server/peer';
export { TripleHealth } from './services/triple-health';
