import type { StallTimer } from '../flow/wire/stall-timer';
import { formatAddress } from '../protocol/address';
import type { TripleCode } from '../protocol/triple-code';
import type { MethodSchema } from '../schema/service-schema';
import type { ServedService } from './call-owner';
import type { TriplePeer } from './connection/peer';
import type { CallDescription, CallEndedEvent } from './server-events';

/**
 * A stream counts as stalled after it has waited this long. A fast stream also waits for its reader, but
 * never this long at a time.
 */
const STALLED_AFTER_MS = 100;

/** One running call in the result of `server.inspect()`. */
export interface TripleCallSnapshot {
  /** The full name of the service. It is absent until the server has matched the call to a service. */
  service?: string;
  /** The name of the method. It is absent until the server has matched the call to a method. */
  method?: string;
  /** The group of the service that handles the call, if it has one. */
  group?: string;
  /** The version of the service that handles the call, if it has one. */
  version?: string;
  /** `dubbo` for a dubbo:// call, and `tri` for any call over HTTP. */
  protocol: 'tri' | 'dubbo';
  /** The caller's `host:port`, or `unix` for a Unix socket. */
  peer: string;
  /** How long the call has been running, in ms. */
  ageMs: number;
  /** The time until the call's deadline, in ms. It is absent if the call has no deadline. */
  remainingMs?: number;
  /** Whether one of the call's streams has been waiting for its reader for 100 ms or more. */
  isStalled: boolean;
  /** Who has stopped reading: the `caller` does not read replies, or the `handler` does not read requests. */
  stalledBy?: 'caller' | 'handler';
  /** The total time for which replies have waited for the caller to read them, in ms. */
  stalledMs: number;
  /** The total time for which requests have waited for the handler to read them, in ms. */
  requestStalledMs: number;
}

/** The members of a call that events and snapshots read. */
interface ReportedCall {
  readonly service?: ServedService;
  readonly method?: MethodSchema;
  readonly protocol: 'tri' | 'dubbo';
  readonly peer: TriplePeer;
  readonly beganAt: number;
  readonly deadline?: number;
  readonly replyStalls?: StallTimer;
  readonly requestStalls?: StallTimer;
}

export function describeCall({ service, method, protocol, peer }: ReportedCall): CallDescription {
  return {
    service: service?.name,
    method: method?.name,
    group: service?.group,
    version: service?.version,
    protocol,
    // The peer of a Unix socket has no address.
    peer: peer.host ? formatAddress(peer) : 'unix',
  };
}

export function describeEnd(call: ReportedCall, code: TripleCode, durationMs: number): CallEndedEvent {
  return {
    ...describeCall(call),
    code,
    isStream: !!call.method && (call.method.requestStream || call.method.responseStream),
    durationMs,
    stalledMs: call.replyStalls?.totalMs ?? 0,
    requestStalledMs: call.requestStalls?.totalMs ?? 0,
  };
}

export function snapshotOf(call: ReportedCall): TripleCallSnapshot {
  const { beganAt, deadline, replyStalls, requestStalls } = call;
  const isStalled = (stalls?: StallTimer): boolean => (stalls?.currentMs ?? 0) >= STALLED_AFTER_MS;
  // Blame the caller first. A handler that echoes stops reading when its caller does.
  const stalledBy = isStalled(replyStalls) ? 'caller' : isStalled(requestStalls) ? 'handler' : undefined;
  return {
    ...describeCall(call),
    ageMs: Date.now() - beganAt,
    remainingMs: deadline === undefined ? undefined : Math.max(0, Math.round(deadline - Date.now())),
    isStalled: stalledBy !== undefined,
    stalledBy,
    stalledMs: Math.round(replyStalls?.totalMs ?? 0),
    requestStalledMs: Math.round(requestStalls?.totalMs ?? 0),
  };
}
