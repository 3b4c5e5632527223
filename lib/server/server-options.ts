import type { TlsOptions } from 'node:tls';
import { CompressorRegistry } from '../protocol/compression/compression';
import type { TripleCompressor } from '../protocol/compression/compressor';
import { ByteBudget, MIB, resolveLimits } from '../protocol/limits';
import {
  resolveTimeLimits,
  resolveTransportLimits,
  type TransportLimits,
  type TransportOptions,
} from '../protocol/transport-options';
import { TripleCode } from '../protocol/triple-code';

/** Options for a server's port, its connections and its limits. */
export interface ServingOptions extends TransportOptions {
  /**
   * The address to listen on: `host:port`, a port alone for every interface, or `unix:path`. Default:
   * `localhost:50051`, which other machines cannot reach.
   *
   * Port 0 takes any free port, and `server.address()` tells you which. Port -1 takes the first free port
   * from 50051, so each `node:cluster` worker gets its own.
   *
   * A path or parameters in the address are ignored with a warning. A socket file that a dead process has
   * left is replaced.
   */
  url?: string | number;
  /**
   * Serves TLS with these Node options, such as `key` and `cert`. To require client certificates, add `ca`
   * and `requestCert: true`. Default: no TLS.
   */
  tls?: TlsOptions;
  /**
   * The compression for replies, such as `gzip`, or several in order of preference. The server uses the first
   * one that the caller accepts. Default: the same compression as the request.
   */
  compression?: string | readonly string[];
  /**
   * Refuses a plain HTTP call, such as a JSON POST, that has no `tri-protocol-version` header. Default:
   * false.
   */
  requireProtocolVersion?: boolean;
  /**
   * How long shutdown waits for running calls, in ms. The remaining calls then fail with UNAVAILABLE, and
   * their `signal` aborts. 0 means no wait. Default: 10,000.
   *
   * It also covers one-way calls whose sender has left. The last sockets close at most 500 ms after it.
   */
  gracePeriod?: number;
  /**
   * How long the server keeps serving at shutdown while health checks get NOT_SERVING, in ms. It gives a load
   * balancer time to notice before the port closes. Set it to the balancer's check interval times the number
   * of failed checks that it needs. Default: 0.
   */
  drainDelay?: number;
  /**
   * Refuses calls that have waited too long because the event loop is busy. A number is the maximum wait in
   * ms, and `true` means 200. A call is also refused after it has waited for half of its timeout. A refused
   * call has not run, so the caller can try another provider. Default: off.
   *
   * It does not limit handlers that only wait for I/O. Use the Dubbo parameter `executes` for those.
   */
  shedLoad?: boolean | number;
  /**
   * The maximum number of calls and streams that the server runs at once. Further calls get
   * RESOURCE_EXHAUSTED. Health checks, reflection and Dubbo's metadata service may exceed it by 1,000 calls.
   * Default: 20,000.
   */
  maxConcurrentCalls?: number;
  /**
   * The maximum number of open calls on one HTTP/2 connection. The caller queues further calls. Default:
   * 20,000.
   */
  maxConcurrentStreams?: number;
  /** The maximum number of open connections. Further connections are closed at once. Default: 10,000. */
  maxConnections?: number;
  /**
   * The maximum memory for all requests that are still being received or wait to be decompressed, in bytes.
   * At the limit, requests of more than 16 KiB get RESOURCE_EXHAUSTED. Default: 512 MiB.
   */
  maxReceivingBytes?: number;
  /**
   * The maximum time for a new connection to begin its protocol, and for HTTP/1.1 headers to arrive, in ms.
   * After it, the connection is closed. 0 means no limit. Default: 10,000.
   *
   * With the option `dubbo`, a connection that has sent nothing gets `idleTimeout` instead, because Java
   * consumers connect before their first call. Such connections may take half of `maxConnections`. Beyond
   * that, the oldest is closed.
   */
  handshakeTimeout?: number;
  /**
   * The maximum time to receive a request that is not a stream, in ms. After it, the call fails with
   * DEADLINE_EXCEEDED. It does not limit the handler. 0 means no limit. Default: 60,000.
   */
  requestTimeout?: number;
  /**
   * How long a connection may have no calls before the server closes it, in ms. 0 means no limit. Default:
   * 300,000.
   */
  idleTimeout?: number;
  /**
   * The age at which an HTTP connection stops taking new calls, in ms, varied by up to 10%. The caller then
   * connects again, so a TCP load balancer can send it to another server. 0 means no limit. Default: no
   * limit.
   *
   * It does not apply to dubbo://. Do not use it with Dubbo Java consumers, because they close such a
   * connection together with its running calls.
   *
   * An HTTP/2 connection gets GOAWAY, and an HTTP/1.1 connection is closed after its next response. A call
   * that was sent just then has not run, and `TripleClient` and gRPC clients send it again.
   */
  maxConnectionAge?: number;
  /**
   * How long running calls may continue after their connection has reached `maxConnectionAge`, in ms. The
   * connection is then closed. 0 means no limit. Default: no limit.
   */
  maxConnectionAgeGrace?: number;
  /**
   * How long an HTTP/2 connection may be silent before the server pings the caller, in ms. 0 means no pings.
   * Default: no pings, but TCP keepalive probes begin after 60 s.
   */
  keepaliveInterval?: number;
  /**
   * How long the server waits for the answer to a keepalive ping before it closes the connection, in ms. 0
   * means no limit. Default: 20,000.
   */
  keepaliveTimeout?: number;
  /**
   * The number of HTTP/2 streams that a caller may cancel in one burst before its connection is closed. Node
   * 20 ignores this option and uses the default. Default: 1,000.
   */
  streamResetBurst?: number;
  /**
   * The number of HTTP/2 streams that a caller may cancel each second after it has used up
   * `streamResetBurst`. Node 20 ignores this option and uses the default. Default: 33.
   */
  streamResetRate?: number;
}

const DEFAULTS = {
  gracePeriod: 10_000,
  drainDelay: 0,
  maxConcurrentCalls: 20_000,
  maxConcurrentStreams: 20_000,
  maxConnections: 10_000,
  maxReceivingBytes: 512 * MIB,
  streamResetBurst: 1000,
  streamResetRate: 33,
};
const SHED_AFTER_MS = 200;
const TIME_LIMITS = {
  handshakeTimeout: 10_000,
  requestTimeout: 60_000,
  idleTimeout: 300_000,
  maxConnectionAge: Infinity,
  maxConnectionAgeGrace: Infinity,
  keepaliveInterval: Infinity,
  keepaliveTimeout: 20_000,
};

export interface ServerSettings {
  readonly url: string | number;
  readonly limits: TransportLimits & Readonly<typeof DEFAULTS & typeof TIME_LIMITS>;
  /** How long a call may wait for the event loop. Unset if no load is shed. */
  readonly shedAfter?: number;
  readonly tls?: TlsOptions;
  readonly requireProtocolVersion: boolean;
  readonly compressors: CompressorRegistry;
  /** Unset when replies follow the request's coding. */
  readonly replyCompressors?: readonly TripleCompressor[];
  readonly sendBudget: ByteBudget;
  readonly receiveBudget: ByteBudget;
}

export function resolveServerSettings(options: ServingOptions): ServerSettings {
  const limits = {
    ...resolveTransportLimits(options),
    ...resolveLimits(DEFAULTS, options),
    ...resolveTimeLimits(TIME_LIMITS, options),
  };
  const compressors = new CompressorRegistry(options.compressors);
  const codings = typeof options.compression === 'string' ? [options.compression] : options.compression;
  return {
    url: options.url ?? 'localhost:50051',
    limits,
    shedAfter: options.shedLoad === true ? SHED_AFTER_MS : options.shedLoad || undefined,
    tls: options.tls,
    requireProtocolVersion: options.requireProtocolVersion ?? false,
    compressors,
    replyCompressors: codings?.flatMap((name) => compressors.find(name, TripleCode.INVALID_ARGUMENT) ?? []),
    sendBudget: new ByteBudget(limits.maxTotalBufferedBytes, 'maxTotalBufferedBytes'),
    receiveBudget: new ByteBudget(limits.maxReceivingBytes, 'maxReceivingBytes'),
  };
}
