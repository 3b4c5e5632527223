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

/** Times are in ms. A timeout, age or interval of 0 is none. */
export interface ServingOptions extends TransportOptions {
  /** `host:port`, a port alone for every interface, or `unix:path`. Port 0 picks a free one; -1 the first free one from 50051, and so one for each cluster worker. Default: `localhost:50051`. */
  url?: string | number;
  /** Serve TLS, with Node's options. `ca` with `requestCert: true` demands client certificates. */
  tls?: TlsOptions;
  /** The coding for replies, or several in order of preference; used if the caller accepts it. Default: the request's own. */
  compression?: string | readonly string[];
  /** Refuse plain HTTP calls that lack `tri-protocol-version`. Default: false. */
  requireProtocolVersion?: boolean;
  /** How long `close()` waits for running calls before it ends them with UNAVAILABLE. Default: 10,000. */
  gracePeriod?: number;
  /** How long `close()` goes on serving while health checks get NOT_SERVING, for balancers that poll them. Default: 0. */
  drainDelay?: number;
  /** Refuse calls that have waited this long for the event loop, or half of their timeout: `true` for 200. Default: off. */
  shedLoad?: boolean | number;
  /** Further calls get RESOURCE_EXHAUSTED. Default: 20,000. */
  maxConcurrentCalls?: number;
  /** Streams on one HTTP/2 connection; callers queue the rest. Default: 20,000. */
  maxConcurrentStreams?: number;
  /** Further connections are closed at once. Default: 10,000. */
  maxConnections?: number;
  /** Memory for all requests that have not yet reached a handler; past it, large ones get RESOURCE_EXHAUSTED. Default: 512 MiB. */
  maxReceivingBytes?: number;
  /** How long a new connection may take to begin speaking (with `dubbo`, it gets `idleTimeout`), and HTTP/1.1 headers to arrive. Default: 10,000. */
  handshakeTimeout?: number;
  /** How long a request that is not a stream may take to arrive; then DEADLINE_EXCEEDED. Default: 60,000. */
  requestTimeout?: number;
  /** A connection with no call for this long is closed. Default: 300,000. */
  idleTimeout?: number;
  /** An HTTP connection this old, give or take 10%, takes no new calls, so that a balancer can move its caller. Default: none. */
  maxConnectionAge?: number;
  /** How long its running calls then get before the connection is cut. Default: as long as they need. */
  maxConnectionAgeGrace?: number;
  /** An HTTP/2 connection silent for this long is pinged. Default: none; TCP's own probes begin after 60,000. */
  keepaliveInterval?: number;
  /** How long that ping may go unanswered before the connection is cut. Default: 20,000. */
  keepaliveTimeout?: number;
  /** Stream resets a peer may send in a burst before its connection is closed. Node 20 ignores it. Default: 1,000. */
  streamResetBurst?: number;
  /** How many of those it earns back each second. Node 20 ignores it. Default: 33. */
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
