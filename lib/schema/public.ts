export { protobufService } from './protobuf/protobuf-service';
export type { ServiceDefinition } from './service-definition';
