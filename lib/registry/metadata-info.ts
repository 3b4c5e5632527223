import { javaInterface } from '../schema/java/definition/java-interface';
import { loadProtobufServices } from '../schema/protobuf/protobuf-schemas';
import type { ServiceDefinition } from '../schema/service-definition';

export interface ServiceInfo {
  readonly name: string;
  readonly group?: string | null;
  readonly version?: string | null;
  readonly protocol: string;
  readonly port: number;
  readonly path: string;
  readonly params?: Readonly<Record<string, string>> | null;
}

/** What one revision of an application offers, by `[group/]interface[:version]:protocol`. */
export interface MetadataInfo {
  readonly app: string;
  readonly revision: string;
  readonly services: Readonly<Record<string, ServiceInfo>>;
}

/** The keys of an instance's metadata. */
export const REVISION = 'dubbo.metadata.revision';
export const STORAGE_TYPE = 'dubbo.metadata.storage-type';
export const URL_PARAMS = 'dubbo.metadata-service.url-params';
export const ENDPOINTS = 'dubbo.endpoints';
export const METADATA_VERSION = 'meta-v';

const INFO = 'org.apache.dubbo.metadata.MetadataInfo';
const [STRING, SERVICE_INFO] = ['java.lang.String', `${INFO}$ServiceInfo`];

export const METADATA_V1: ServiceDefinition = javaInterface(
  'org.apache.dubbo.metadata.MetadataService',
  { getMetadataInfo: { params: [STRING], returns: INFO, idempotent: true } },
  {
    classes: {
      [INFO]: {
        fields: { app: STRING, revision: STRING, services: `java.util.Map<${STRING}, ${SERVICE_INFO}>` },
      },
      [SERVICE_INFO]: {
        fields: {
          name: STRING,
          group: STRING,
          version: STRING,
          protocol: STRING,
          port: 'int',
          path: STRING,
          params: `java.util.Map<${STRING}, ${STRING}>`,
        },
      },
    },
  },
);

const protoSource = {
  'org/apache/dubbo/metadata/metadata_service_v2.proto': `syntax = "proto3"; package org.apache.dubbo.metadata;
    service MetadataServiceV2 { rpc GetMetadataInfo(MetadataRequest) returns (MetadataInfoV2); }
    message MetadataRequest { string revision = 1; }
    message MetadataInfoV2 { string app = 1; string version = 2; map<string, ServiceInfoV2> services = 3; }
    message ServiceInfoV2 {
      string name = 1; string group = 2; string version = 3; string protocol = 4;
      int32 port = 5; string path = 6; map<string, string> params = 7;
    }`,
};

/** Its `version` field is the revision. */
export const METADATA_V2: ServiceDefinition = {
  name: 'org.apache.dubbo.metadata.MetadataServiceV2',
  schema: () => loadProtobufServices({ protoSource })[0],
};
