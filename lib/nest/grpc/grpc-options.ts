import { checkServerIdentity, type ConnectionOptions } from 'node:tls';
import type { GrpcOptions } from '@nestjs/microservices';
import { Writer } from 'protobufjs';
import { MIB } from '../../protocol/limits';
import { TripleMetadata } from '../../protocol/metadata';
import type { TransportOptions } from '../../protocol/transport-options';
import type { ProtobufSources } from '../../schema/protobuf/loading/proto-set';
import type { TripleClientInit } from '../client/client-options';
import { withoutUnset } from '../options/read-options';
import type { TripleServerInit } from '../server/server-options';
import {
  balancerOf,
  type ChannelOptions,
  channelOptionsOf,
  CLIENT_NAMES,
  compressionOf,
  renamed,
  SERVER_NAMES,
  sizeLimit,
} from './channel-options';
import { callCredentialsOf, clientTlsOf, serverTlsOf } from './credentials';
import { warnOfLostTraces } from './lost-traces';
import type { PendingLimit } from './pending-responses';

/** The options of Nest's `Transport.GRPC`, without the two that this package declares itself. */
type NestOptions = Omit<GrpcOptions['options'], 'url' | 'gracePeriod'>;

/**
 * The options of Nest's `Transport.GRPC`, together with those of `TripleServer`. If both set the same thing,
 * the `TripleServer` option wins.
 *
 * - The defaults are gRPC's: `url` is `localhost:5000`, a received message may have 4 MiB, and metadata 64
 *   KiB.
 * - Closing ends running calls at once, unless you set `gracefulShutdown` or `gracePeriod`.
 * - Of `keepalive`, only `keepaliveTimeMs` and `keepaliveTimeoutMs` have an effect.
 * - `credentials` must come from `ServerCredentials.createSsl` or `createInsecure`.
 * - An entry of `channelOptions` that is not supported throws an error that names it.
 * - The server that `onLoadPackageDefinition` gets has only the method `addService`.
 */
export interface GrpcCompatServerOptions extends NestOptions, Omit<TripleServerInit, 'protoPath'> {}

/**
 * The options of Nest's `Transport.GRPC`, together with those of `TripleClient`. If both set the same thing,
 * the `TripleClient` option wins.
 *
 * - The defaults are gRPC's: `url` is `localhost:5000`, a received message may have 4 MiB, and metadata 64
 *   KiB.
 * - An upload that cannot pause is buffered up to 1 GiB for one call and 2 GiB for all calls, unless you set
 *   `maxBufferedBytes`, `maxTotalBufferedBytes` or `overflow`.
 * - Of `keepalive`, only `keepaliveTimeMs` and `keepaliveTimeoutMs` have an effect.
 * - `credentials` must come from `createSsl`, `createFromSecureContext`, `combineChannelCredentials` or
 *   `createInsecure`.
 * - An entry of `channelOptions` that is not supported throws an error that names it.
 */
export interface GrpcCompatClientOptions extends NestOptions, Omit<TripleClientInit, 'protoPath'> {}

const NEST_ONLY = [
  ...['package', 'protoPath', 'protoLoader', 'packageDefinition', 'loader', 'onLoadPackageDefinition'],
  ...['credentials', 'channelOptions', 'keepalive', 'gracefulShutdown', 'maxPendingResponses'],
  ...['maxSendMessageLength', 'maxReceiveMessageLength', 'maxMetadataSize'],
];
const DEFAULT_URL = 'localhost:5000';
const NEST_MAX_PENDING = 1000;
/**
 * Nest's client buffers an upload without a limit. These limits are so high that a working application does
 * not reach them.
 */
const UPLOAD_BUFFERS = { maxBufferedBytes: 1024 * MIB, maxTotalBufferedBytes: 2048 * MIB };

export function translateServerOptions(options: GrpcCompatServerOptions): {
  own: TripleServerInit;
  maxSendBytes: number;
  pending?: PendingLimit;
} {
  const { credentials, gracefulShutdown, gracePeriod } = options;
  warnOfLostTraces(options.telemetry);
  const channel = channelOptionsOf(options as NestOptions);
  const isGraceful = gracefulShutdown ?? gracePeriod !== undefined;
  const own = withoutUnset({
    ...renamed(channel, SERVER_NAMES),
    tls: credentials ? serverTlsOf(credentials) : undefined,
    ...sourcesOf(options),
    ...ownOptions<TripleServerInit>(options),
    url: options.url || DEFAULT_URL,
    gracePeriod: isGraceful ? gracePeriod : 0,
  });
  return {
    own,
    maxSendBytes: sizeLimit(channel, 'grpc.max_send_message_length', -1),
    pending: pendingLimitOf(options),
  };
}

/**
 * Translates `maxPendingResponses`. Returns undefined if it is not set and one of our own buffer options is.
 */
function pendingLimitOf(options: GrpcCompatServerOptions): PendingLimit | undefined {
  const { maxPendingResponses: given } = options as { maxPendingResponses?: unknown };
  if (given == null) {
    // Nest 10 and 11 have no such limit. So by default, responses beyond it go to the send buffer and do not
    // fail the call.
    return hasOwnBufferLimits(options) ? undefined : { count: NEST_MAX_PENDING, excess: 'buffer' };
  }
  // As in Nest, 0 means no limit, and a value that is not a number means the default.
  const count = Number(given);
  return { count: Number.isNaN(count) ? NEST_MAX_PENDING : count || Infinity, excess: 'fail' };
}

function hasOwnBufferLimits({
  maxBufferedBytes,
  maxTotalBufferedBytes,
  overflow,
}: TransportOptions): boolean {
  return (maxBufferedBytes ?? maxTotalBufferedBytes ?? overflow) != null;
}

/** `sources` is returned separately, because the client loads our own schema only if it needs one. */
export function translateClientOptions(options: GrpcCompatClientOptions): {
  own: TripleClientInit;
  sources: ProtobufSources;
  maxSendBytes: number;
} {
  const { credentials, registry, resolver, interceptors = [] } = options;
  warnOfLostTraces(options.telemetry);
  const channel = channelOptionsOf(options as NestOptions);
  const url = options.url || (registry || resolver ? undefined : DEFAULT_URL);
  const host = String(channel['grpc.ssl_target_name_override'] ?? url).replace(/^.*\/|^dns:|:\d+$/g, '');
  const agent = [channel['grpc.primary_user_agent'], channel['grpc.secondary_user_agent']]
    .filter(Boolean)
    .join(' ');
  const own = withoutUnset({
    ...renamed(channel, CLIENT_NAMES),
    ...(!hasOwnBufferLimits(options) && UPLOAD_BUFFERS),
    tls: credentials ? withNameOverride(clientTlsOf(credentials), channel) : undefined,
    compression: compressionOf(channel),
    loadBalance: balancerOf(channel),
    ...ownOptions<TripleClientInit>(options),
    url,
    metadata: agent
      ? new TripleMetadata({ 'user-agent': agent }).merge(options.metadata ?? {})
      : options.metadata,
    interceptors: [...interceptors, ...callCredentialsOf(credentials ?? {}, host)],
  });
  return {
    own,
    sources: sourcesOf(options),
    maxSendBytes: sizeLimit(channel, 'grpc.max_send_message_length', -1),
  };
}

function ownOptions<Options>(options: GrpcCompatServerOptions | GrpcCompatClientOptions): Options {
  if (options.credentials && options.tls !== undefined)
    throw new TypeError('Give the option credentials or the option tls, not both');
  return withoutUnset(
    Object.fromEntries(Object.entries(options).filter(([name]) => !NEST_ONLY.includes(name))),
  ) as Options;
}

function withNameOverride(
  tls: ConnectionOptions | undefined,
  channel: ChannelOptions,
): ConnectionOptions | undefined {
  const servername = channel['grpc.ssl_target_name_override'] as string | undefined;
  if (!tls || !servername) return tls;
  const check = tls.checkServerIdentity ?? checkServerIdentity;
  return { ...tls, servername, checkServerIdentity: (_host, certificate) => check(servername, certificate) };
}

/**
 * Returns the sources from which we load the same schema ourselves, for JSON, reflection and `@TripleMethod`
 * handlers.
 */
function sourcesOf({ protoPath, loader, packageDefinition = {} }: NestOptions): ProtobufSources {
  if (protoPath) return { protoPath, includeDirs: loader?.includeDirs };
  // proto-loader gives every message the descriptors of all the files.
  const files = Object.values<{ fileDescriptorProtos?: Buffer[] }>(packageDefinition).find(
    (entry) => entry.fileDescriptorProtos,
  )?.fileDescriptorProtos;
  const FILE_TAG = 10;
  return {
    descriptorSet: files?.reduce((set, file) => set.uint32(FILE_TAG).bytes(file), Writer.create()).finish(),
  };
}
