import type { EventEmitter } from 'node:events';
import type { CallOptions, Metadata } from '@grpc/grpc-js';
import { fromEvent, type Subscription } from 'rxjs';
import type { CallParent } from '../../client/call-options';
import { isGrpcMetadata } from '../../protocol/metadata';
import { TripleCode } from '../../protocol/triple-code';
import { TripleError } from '../../protocol/triple-error';
import type { TripleCallOptions } from '../client/client-options';
import { TripleContext } from '../server/triple-context';

type GrpcParent = NonNullable<CallOptions['parent']>;

type EitherOptions = Omit<CallOptions, 'parent'> &
  Omit<TripleCallOptions, 'parent'> & { parent?: GrpcParent | CallParent | null };

const UNSUPPORTED = ['credentials', 'host', 'interceptors', 'interceptor_providers'] as const;
/** The bits of `propagate_flags`. */
const [DEADLINE, CANCELLATION] = [1, 8];

/**
 * Reads grpc-js's `(metadata?, options?)`. The options may include this package's call options. Any listener that this
 * adds is removed when `call` ends.
 */
export function readGrpcCallArguments(
  rest: readonly unknown[],
  call: Subscription,
): [metadata?: Metadata, options?: TripleCallOptions] {
  const given = rest.filter((argument) => typeof argument === 'object' && argument !== null);
  if (given.length === 0) return [];
  const metadata = isGrpcMetadata(given[0]) ? (given.shift() as Metadata) : undefined;
  const { parent, propagate_flags: flags = DEADLINE | CANCELLATION, ...others } = fieldsOf(given[0]);
  for (const name of UNSUPPORTED) {
    if (!(name in others)) continue;
    if ([others[name] ?? []].flat().length > 0)
      throw new TripleError(TripleCode.INVALID_ARGUMENT, `The call option ${name} is not supported`);
    delete others[name];
  }
  const options: TripleCallOptions = others;
  if (metadata?.getOptions().waitForReady) options.waitForReady = true;
  if (parent && 'getDeadline' in parent) inherit(options, parent, flags, call);
  else options.parent = parent;
  return [metadata, options];
}

/** A `TripleContext` can be passed as options. Its members are getters, which a spread would not copy. */
function fieldsOf(options: object = {}): EitherOptions {
  if (!(options instanceof TripleContext)) return options;
  return { metadata: options.metadata, signal: options.signal, deadline: options.deadline };
}

function inherit(options: TripleCallOptions, parent: GrpcParent, flags: number, call: Subscription): void {
  if (flags & DEADLINE)
    options.deadline = Math.min(Number(parent.getDeadline()), Number(options.deadline ?? Infinity));
  if (flags & CANCELLATION) {
    const aborter = new AbortController();
    call.add(fromEvent(parent as EventEmitter, 'cancelled').subscribe(() => aborter.abort()));
    options.signal = options.signal ? AbortSignal.any([options.signal, aborter.signal]) : aborter.signal;
  }
}
