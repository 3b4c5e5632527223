import type { GrpcOptions } from '@nestjs/microservices';
import { MIB } from '../../protocol/limits';
import type { TripleClientInit } from '../client/client-options';
import type { TripleServerInit } from '../server/server-options';

export type ChannelOptions = Readonly<Record<string, unknown>>;

type Renames<Options> = Readonly<Record<string, keyof Options>>;

const BOTH_SIDES = {
  'grpc.keepalive_time_ms': 'keepaliveInterval',
  'grpc.keepalive_timeout_ms': 'keepaliveTimeout',
  'grpc.max_metadata_size': 'maxHeaderBytes',
  'grpc-node.flow_control_window': 'streamWindow',
} as const;

export const SERVER_NAMES: Renames<TripleServerInit> = {
  ...BOTH_SIDES,
  'grpc.max_concurrent_streams': 'maxConcurrentStreams',
  'grpc.max_connection_idle_ms': 'idleTimeout',
  'grpc.max_connection_age_ms': 'maxConnectionAge',
  'grpc.max_connection_age_grace_ms': 'maxConnectionAgeGrace',
};

export const CLIENT_NAMES: Renames<TripleClientInit> = {
  ...BOTH_SIDES,
  'grpc.default_authority': 'authority',
  'grpc.max_reconnect_backoff_ms': 'maxReconnectDelay',
  'grpc.dns_min_time_between_resolutions_ms': 'dnsRefreshInterval',
};

/**
 * The channel options that need more than a new name. The functions below and `translateClientOptions` read
 * them.
 */
const TRANSLATED = [
  'grpc.max_receive_message_length',
  'grpc.max_send_message_length',
  'grpc.ssl_target_name_override',
  'grpc.default_compression_algorithm',
  'grpc.primary_user_agent',
  'grpc.secondary_user_agent',
  'grpc.service_config',
];

/**
 * The channel options that we accept and ignore. Either grpc-js ignores them too, or they tune its internals
 * and do not change the result of a call.
 */
const WITHOUT_EFFECT =
  /^grpc\.(http2\..*|lb_policy_name|keepalive_permit_without_calls|enable_(channelz|retries)|use_local_subchannel_pool|initial_reconnect_backoff_ms|client_idle_timeout_ms|service_config_disable_resolution)$|^grpc-node\.max_session_memory$/;

/**
 * Merges `channelOptions` with Nest's shorthand options, which win. Throws for a channel option that we do
 * not support.
 */
export function channelOptionsOf(options: Partial<GrpcOptions['options']>): ChannelOptions {
  const given = Object.entries({ ...options.channelOptions }).filter(([, value]) => value !== undefined);
  const isKnown = (name: string): boolean =>
    name in SERVER_NAMES || name in CLIENT_NAMES || TRANSLATED.includes(name) || WITHOUT_EFFECT.test(name);
  // Accept `grpc.enable_http_proxy: 0`, because we use no proxy unless the option `proxy` is set.
  const refused = given.filter(
    ([name, value]) => !isKnown(name) && !(name === 'grpc.enable_http_proxy' && !value),
  );
  if (refused.length > 0)
    throw new TypeError(
      `These channelOptions are not supported: ${refused.map(([name]) => name).join(', ')}`,
    );
  const shorthands = Object.entries({
    'grpc.max_send_message_length': options.maxSendMessageLength,
    'grpc.max_receive_message_length': options.maxReceiveMessageLength,
    'grpc.max_metadata_size': options.maxMetadataSize,
    'grpc.keepalive_time_ms': options.keepalive?.keepaliveTimeMs,
    'grpc.keepalive_timeout_ms': options.keepalive?.keepaliveTimeoutMs,
  });
  return Object.fromEntries([...given, ...shorthands.filter(([, value]) => value)]);
}

/**
 * Translates the channel options that only have another name here, and adds gRPC's size defaults. gRPC's -1
 * for "no limit" becomes 0.
 */
export function renamed<Options>(channel: ChannelOptions, names: Renames<Options>): Options {
  const entries = Object.entries(channel).flatMap(([name, value]) =>
    name in names ? [[names[name], value === -1 ? 0 : value]] : [],
  );
  const maxMessageBytes = sizeLimit(channel, 'grpc.max_receive_message_length', 4 * MIB);
  return { maxMessageBytes, maxHeaderBytes: MIB / 16, ...Object.fromEntries(entries) };
}

export function sizeLimit(channel: ChannelOptions, name: string, fallback: number): number {
  const limit = Number(channel[name] ?? fallback);
  if (!(limit >= 0 || limit === -1))
    throw new TypeError(`The option ${name} must be a number of bytes, or -1`);
  return limit === -1 ? Infinity : limit;
}

export function compressionOf(channel: ChannelOptions): string | undefined {
  const algorithm = channel['grpc.default_compression_algorithm'];
  if (!algorithm) return undefined;
  if (algorithm === 1 || algorithm === 2) return algorithm === 1 ? 'deflate' : 'gzip';
  throw new TypeError('The option grpc.default_compression_algorithm must be 0, 1 (deflate) or 2 (gzip)');
}

/**
 * Reads the balancer from a service config. Only round robin is supported, and anything else throws.
 * https://github.com/grpc/grpc/blob/master/doc/service_config.md
 */
export function balancerOf(channel: ChannelOptions): 'roundrobin' | undefined {
  const text = channel['grpc.service_config'];
  if (text === undefined) return undefined;
  const {
    loadBalancingConfig = [],
    loadBalancingPolicy,
    methodConfig = [],
    ...others
  } = JSON.parse(String(text));
  const policy = String(Object.keys(loadBalancingConfig[0] ?? {})[0] ?? loadBalancingPolicy ?? 'round_robin');
  const refused = [
    ...(policy.toLowerCase() === 'round_robin' ? [] : [policy]),
    ...(methodConfig.length > 0 ? ['methodConfig'] : []),
    ...Object.keys(others),
  ];
  if (refused.length === 0) return 'roundrobin';
  throw new TypeError(
    `grpc.service_config is supported only for round_robin, not for ${refused.join(', ')}; use loadBalance, timeout, retries and retryOn`,
  );
}
