import { loadProtobufServices } from '../../schema/protobuf/protobuf-schemas';
import type { ServiceSchema } from '../../schema/service-schema';

/** Every message of Nacos's gRPC API: a JSON body, and the name of its Java class. */
export interface Payload {
  readonly metadata?: { type: string; clientIp?: string; headers?: Record<string, string> };
  readonly body?: { value: Buffer };
}

/** A decoded payload. */
export type NacosMessage<Fields = object> = Fields & {
  readonly type: string;
  readonly requestId?: string;
  readonly resultCode?: number;
  readonly errorCode?: number;
  readonly message?: string;
};

export interface ConfigKey {
  readonly dataId: string;
  readonly group: string;
  readonly tenant: string;
}

export interface ConfigEntry {
  readonly content?: string;
  readonly md5?: string;
}

const protoSource = {
  'nacos.proto': `syntax = "proto3";
    service Request { rpc request(Payload) returns (Payload); }
    service BiRequestStream { rpc requestBiStream(stream Payload) returns (stream Payload); }
    message Payload { Metadata metadata = 2; Body body = 3; }
    message Metadata { string type = 3; map<string, string> headers = 7; string clientIp = 8; }
    message Body { bytes value = 2; }`,
};

let services: { requests: ServiceSchema; pushes: ServiceSchema } | undefined;

export function nacosServices(): NonNullable<typeof services> {
  if (services) return services;
  const [requests, pushes] = loadProtobufServices({ protoSource });
  return (services = { requests, pushes });
}

export function pack(metadata: Payload['metadata'], fields: object): Payload {
  return { metadata, body: { value: Buffer.from(JSON.stringify(fields)) } };
}

export function unpack<Fields>({ metadata, body }: Payload): NacosMessage<Fields> {
  return { ...JSON.parse(body?.value.toString() || '{}'), type: metadata?.type ?? '' };
}
