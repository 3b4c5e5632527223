import type { EventEmitter } from 'node:events';
import type { CallOptions, Metadata } from '@grpc/grpc-js';
import { fromEvent, type Subscription } from 'rxjs';
import { TripleCode } from '../../protocol/triple-code';
import { TripleError } from '../../protocol/triple-error';
import type { TripleCallOptions } from '../client/client-options';

const UNSUPPORTED = ['credentials', 'host', 'interceptors', 'interceptor_providers'] as const;
/** The bits of `propagate_flags`. */
const [DEADLINE, CANCELLATION] = [1, 8];

/** Reads grpc-js's `(metadata?, options?)`, where this package's call options may stand too. `call` owns what it sets up. */
export function readGrpcCallArguments(
  rest: readonly unknown[],
  call: Subscription,
): TripleCallOptions | undefined {
  const given = rest.filter((argument) => typeof argument === 'object' && argument !== null);
  if (given.length === 0) return undefined;
  const metadata = 'getMap' in given[0] ? (given.shift() as Metadata) : undefined;
  const {
    parent,
    propagate_flags: flags = DEADLINE | CANCELLATION,
    ...others
  } = (given[0] ?? {}) as CallOptions;
  const refused = UNSUPPORTED.find((name) => [others[name] ?? []].flat().length > 0);
  if (refused)
    throw new TripleError(TripleCode.INVALID_ARGUMENT, `The call option ${refused} is not supported`);
  const options: TripleCallOptions = { ...others };
  if (metadata) options.metadata = metadata;
  if (metadata?.getOptions().waitForReady) options.waitForReady = true;
  if (parent && flags & DEADLINE)
    options.deadline = Math.min(Number(parent.getDeadline()), Number(options.deadline ?? Infinity));
  if (parent && flags & CANCELLATION) {
    const aborter = new AbortController();
    call.add(fromEvent(parent as EventEmitter, 'cancelled').subscribe(() => aborter.abort()));
    options.signal = options.signal ? AbortSignal.any([options.signal, aborter.signal]) : aborter.signal;
  }
  return options;
}
