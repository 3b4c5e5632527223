import type { TransportOptions } from '../../protocol/transport-options';
import type { RegistryOptions } from '../../registry/registry-options';
import type { SchemaOptions } from '../../schema/schema-catalog';
import {
  AMOUNT,
  CAPACITY,
  choice,
  either,
  FLAG,
  FUNCTION,
  listOf,
  OBJECT,
  OFF,
  oneOrMore,
  type OptionKind,
  REFUSED,
  TEXT,
} from './option-kinds';
import { type OptionTable, readOptions } from './read-options';

const TLS_FLAGS = { requestCert: FLAG, rejectUnauthorized: FLAG };

/**
 * Node's TLS options. We parse the two flags that turn on certificate checks, because Node would read the
 * text "true" as false.
 */
export const TLS: OptionKind = {
  expected: "an object with Node's TLS options",
  read(value, place) {
    if (OBJECT.read(value, place) === REFUSED) return REFUSED;
    const { requestCert, rejectUnauthorized, ...others } = value as Record<string, unknown>;
    return {
      ...others,
      ...readOptions({ requestCert, rejectUnauthorized }, TLS_FLAGS, place.logger, 'tls.'),
    };
  },
};

export const SERIALIZATION = choice('hessian2', 'fastjson2');

/** What servers and clients both take. */
export const SHARED: OptionTable<TransportOptions & SchemaOptions & RegistryOptions> = {
  maxMessageBytes: CAPACITY,
  maxHeaderBytes: CAPACITY,
  maxBufferedBytes: AMOUNT,
  maxTotalBufferedBytes: AMOUNT,
  overflow: choice('error', 'drop-oldest', 'drop-newest'),
  streamWindow: CAPACITY,
  connectionWindow: CAPACITY,
  compressors: listOf(OBJECT),
  compressionThreshold: AMOUNT,

  protoPath: oneOrMore(TEXT),
  includeDirs: oneOrMore(TEXT),
  protoSource: either(TEXT, OBJECT),
  descriptorSet: either(TEXT, OBJECT),
  keepCase: FLAG,
  longs: choice('string', 'bigint', 'number'),
  enums: choice('string', 'number'),
  timestamps: choice('object', 'date'),
  timeZone: TEXT,
  maps: choice('object', 'map'),
  tagValues: FLAG,
  serialization: SERIALIZATION,
  strict: FLAG,
  maxDepth: CAPACITY,

  registry: either(OFF, oneOrMore(TEXT)),
  application: TEXT,
  configCenter: TEXT,
  metadataCenter: TEXT,
  governance: FLAG,
  nacosCredentials: FUNCTION,
};

export function checkCenterOptions(options: RegistryOptions): void {
  for (const name of ['configCenter', 'metadataCenter'] as const)
    if (options[name] && !options.registry)
      throw new TypeError(`The option ${name} needs the option registry`);
}
