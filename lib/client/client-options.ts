import type { ConnectionOptions } from 'node:tls';
import { CompressorRegistry } from '../protocol/compression/compression';
import { ByteBudget, resolveLimits } from '../protocol/limits';
import type { TransportLogger } from '../support/logger';
import {
  resolveTimeLimits,
  resolveTransportLimits,
  type TransportLimits,
  type TransportOptions,
} from '../protocol/transport-options';
import { TripleCode } from '../protocol/triple-code';
import { hostOfAuthority, parseProxyUrl, type ProxyUrl } from '../protocol/urls';
import type { MessageFormat } from '../schema/service-schema';
import type { CallDefaults, TripleInterceptor } from './call-options';

/** Times are in ms. A timeout or `keepaliveInterval` of 0 is none. */
export interface CallingOptions extends TransportOptions, CallDefaults {
  /** `http` makes unary calls in Triple's plain HTTP form. Streams always use gRPC framing. Default: `grpc`. */
  protocol?: 'grpc' | 'http';
  /** For the plain form. Default: HTTP/2, or HTTP/1.1 if the server does not speak it. */
  httpVersion?: '1.1' | '2';
  /** Default: `json` in the plain form, else `proto`. */
  format?: MessageFormat;
  /** Connect with TLS: `true`, or Node's options such as `ca`, `cert` and `key`. An `https://` url implies it. */
  tls?: boolean | ConnectionOptions;
  /** The `host[:port]` to send as `:authority` or `Host`, and to expect in the certificate. Default: the url's. */
  authority?: string;
  /** An HTTP proxy to tunnel through with CONNECT: `http(s)://[user:password@]host:port`. Default: none. */
  proxy?: string;
  /** The first one is outermost. */
  interceptors?: readonly TripleInterceptor[];
  /** Connections to each address. Default: 1. */
  connections?: number;
  /** How long connecting may take, TLS and the HTTP/2 handshake included. Default: 10,000. */
  connectTimeout?: number;
  /** The longest pause between attempts to connect. Pauses begin at 50 and double, with jitter. Default: 1,000. */
  maxReconnectDelay?: number;
  /**
   * A connection silent for this long is pinged if it has calls, and replaced before use if not.
   * Default: 60,000, with HTTP/2 pings at least five minutes apart, as gRPC servers demand.
   */
  keepaliveInterval?: number;
  /** How long a ping may go unanswered before the connection's calls get UNAVAILABLE. Default: 20,000. */
  keepaliveTimeout?: number;
  /** Calls that may wait for a connection or a free stream, per address; more get RESOURCE_EXHAUSTED. Default: 100,000. */
  maxQueuedCalls?: number;
  /** How long `close()` waits for running calls before it ends them with UNAVAILABLE. Default: 1,000. */
  gracePeriod?: number;
}

const DEFAULTS = {
  connections: 1,
  maxReconnectDelay: 1000,
  maxQueuedCalls: 100_000,
  gracePeriod: 1000,
};
const TIME_LIMITS = { connectTimeout: 10_000, keepaliveInterval: 60_000, keepaliveTimeout: 20_000 };

/** How connections tell the client what has become of them. */
export interface ConnectionEvents {
  opened(connection: object): void;
  /** Only after `opened`. */
  closed(connection: object): void;
  failed(error: Error): void;
}

export interface ClientSettings {
  readonly options: CallingOptions;
  readonly limits: TransportLimits & Readonly<typeof DEFAULTS & typeof TIME_LIMITS>;
  readonly proxy?: ProxyUrl;
  readonly compressors: CompressorRegistry;
  readonly sendBudget: ByteBudget;
  readonly events: ConnectionEvents;
  readonly logger: TransportLogger;
}

export function resolveClientSettings(
  options: CallingOptions,
  events: ConnectionEvents,
  logger: TransportLogger,
): ClientSettings {
  const limits = {
    ...resolveTransportLimits(options),
    ...resolveLimits(DEFAULTS, options),
    ...resolveTimeLimits(TIME_LIMITS, options),
  };
  if (!Number.isInteger(limits.connections) || limits.connections < 1) {
    throw new TypeError('The option connections must be a whole number, 1 or more');
  }
  if (options.authority) hostOfAuthority(options.authority);
  const proxy = options.proxy ? parseProxyUrl(options.proxy) : undefined;
  const compressors = new CompressorRegistry(options.compressors);
  compressors.find(options.compression, TripleCode.INVALID_ARGUMENT);
  const sendBudget = new ByteBudget(limits.maxTotalBufferedBytes, 'maxTotalBufferedBytes');
  return { options, limits, proxy, compressors, sendBudget, events, logger };
}
