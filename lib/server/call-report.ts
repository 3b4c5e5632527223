import type { StallTimer } from '../flow/wire/stall-timer';
import { formatAddress } from '../protocol/address';
import type { TripleCode } from '../protocol/triple-code';
import type { MethodSchema } from '../schema/service-schema';
import type { ServedService } from './call-owner';
import type { TriplePeer } from './connection/peer';
import type { CallDescription, CallEndedEvent } from './server-events';

/** A fast stream waits for its reader all the time, but never this long at once. */
const STALLED_AFTER_MS = 100;

/** A call that is running, as `server.inspect()` lists it. */
export interface TripleCallSnapshot {
  /** The names are unset until the call has been matched to a method. */
  service?: string;
  method?: string;
  group?: string;
  version?: string;
  protocol: 'tri' | 'dubbo';
  /** The caller's `host:port`. */
  peer: string;
  ageMs: number;
  /** Until its deadline, if it has one. */
  remainingMs?: number;
  /** Whether one of its streams has been waiting for its reader for 100 ms or more. */
  isStalled: boolean;
  /** Who is not reading: the caller its replies, or the handler its requests. */
  stalledBy?: 'caller' | 'handler';
  /** How long, in all, the caller has held its replies back. */
  stalledMs: number;
  /** How long, in all, the handler has held its request stream back. */
  requestStalledMs: number;
}

/** What reports read of a call. */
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
  // A handler that echoes stops reading because its caller has, so the caller comes first.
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
