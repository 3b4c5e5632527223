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

/** Options for a client's connections and for the form of its requests. */
export interface CallingOptions extends TransportOptions, CallDefaults {
  /**
   * How unary calls are sent over Triple. `grpc` uses gRPC framing. `http` sends an ordinary HTTP POST, as
   * curl does. Streams always use gRPC framing. Default: `grpc`.
   */
  protocol?: 'grpc' | 'http';
  /**
   * The HTTP version for unary calls with `protocol: 'http'`. Default: HTTP/2, or HTTP/1.1 if the server does
   * not support HTTP/2. The client then checks again every 30 s.
   */
  httpVersion?: '1.1' | '2';
  /**
   * The encoding of messages over Triple: `proto` is binary, and `json` is JSON. Default: `proto`, but `json`
   * for unary calls with `protocol: 'http'`.
   */
  format?: MessageFormat;
  /**
   * Connects with TLS. Give `true`, or Node's TLS options such as `ca`, `cert` and `key`. Default: TLS only
   * for a `url` that begins with `https://` or `grpcs://`.
   */
  tls?: boolean | ConnectionOptions;
  /**
   * The `host[:port]` to send as `:authority`, or as `Host` on HTTP/1.1. A service mesh routes by it. The
   * server's certificate must also have this name, unless you set `tls.servername`. Default: the host in
   * `url`.
   */
  authority?: string;
  /**
   * An HTTP proxy, as `http://[user:password@]host:port` or `https://…`. Every connection to a provider then
   * goes through a CONNECT tunnel, except those to Unix sockets. Default: none. Environment variables such as
   * `HTTPS_PROXY` are not read.
   *
   * dubbo:// uses the proxy too. The proxy looks up the host, but a `dns://` name is looked up locally. For
   * `https://`, Node must trust the proxy's certificate.
   */
  proxy?: string;
  /** Functions that run around every call. The first in the list runs first and ends last. Default: none. */
  interceptors?: readonly TripleInterceptor[];
  /** The number of connections to each provider's address. It must be a whole number. Default: 1. */
  connections?: number;
  /**
   * The maximum time to open a connection, in ms. It includes the proxy, TLS and the HTTP/2 handshake. After
   * it, the provider counts as unreachable. 0 means no limit. Default: 10,000.
   *
   * `connect()` also waits this long for each list of providers.
   */
  connectTimeout?: number;
  /**
   * The maximum pause between two attempts to connect to a provider, in ms. The pause begins at 50 ms and
   * doubles after each failure, with some random variation. Default: 1,000.
   */
  maxReconnectDelay?: number;
  /**
   * How long a connection may be silent before the client checks it, in ms. The client pings a connection
   * that has calls, and replaces an idle one before its next use. 0 turns this off.
   *
   * Default: 60,000, but with at least 310 s between two HTTP/2 pings, because gRPC servers close a
   * connection that pings more often. Set less than five minutes only if the server permits it.
   *
   * The value also applies to dubbo:// heartbeats and TCP keepalive probes. Finding a dead connection takes
   * at most twice the interval plus `keepaliveTimeout`. Each `too_many_pings` answer doubles the interval for
   * that address.
   */
  keepaliveInterval?: number;
  /**
   * How long the client waits for the answer to a keepalive ping, in ms. After that, it closes the
   * connection, and the connection's calls get UNAVAILABLE. 0 means no limit. Default: 20,000.
   */
  keepaliveTimeout?: number;
  /**
   * The maximum number of calls that wait in one queue. Each address has a queue for calls that need a
   * connection or a free stream, and each service has one for calls that need a provider. Further calls get
   * RESOURCE_EXHAUSTED. Default: 100,000.
   */
  maxQueuedCalls?: number;
  /**
   * How long `close()` waits for running calls, in ms. The remaining calls then fail with UNAVAILABLE. 0
   * means no wait. Default: 1,000.
   */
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
