import type { AsyncResource } from 'node:async_hooks';
import type { Subscriber } from 'rxjs';
import type { Gate } from '../flow/gate';
import { type Ending, endStream, type Upload } from '../flow/reader';
import type { TripleMetadata } from '../protocol/metadata';
import { markCutOff, type TripleError, wasCutOff } from '../protocol/triple-error';
import type { AttemptListener, EndpointAddress, Outcome } from './invocation';

export interface MetadataObservers {
  readonly onRetry?: (error: TripleError) => void;
  readonly onHeaders?: (headers: TripleMetadata) => void;
  readonly onTrailers?: (trailers: TripleMetadata) => void;
}

interface ListenerOwner {
  onProvider(address: EndpointAddress): void;
  /** Called when the call fails for a reason other than an answer from the provider's method. */
  onTransportFailure(error: TripleError): void;
}

/** Hands an attempt's events to the caller, in the caller's async context rather than the shared connection's. */
export class CallListener implements AttemptListener {
  constructor(
    private readonly owner: ListenerOwner,
    private readonly subscriber: Subscriber<unknown>,
    readonly gate: Gate,
    private readonly isStream: boolean,
    private readonly scope: AsyncResource,
    private readonly observers: MetadataObservers,
    private readonly upload?: Upload,
  ) {}

  onProvider(address: EndpointAddress): void {
    this.owner.onProvider(address);
  }

  onRetry(error: TripleError): void {
    this.observers.onRetry?.(error);
  }

  onHeaders(read: () => TripleMetadata): void {
    if (this.observers.onHeaders) this.notify(this.observers.onHeaders, read);
  }

  onMessage(message: unknown): void {
    this.scope.runInAsyncScope(this.subscriber.next, this.subscriber, message);
  }

  onEnd({ error, reply, readTrailers, isUnprocessed }: Outcome): void {
    if (error && !readTrailers) markCutOff(error);
    if (error && (!readTrailers || isUnprocessed || wasCutOff(error))) this.owner.onTransportFailure(error);
    if (this.upload) this.upload.state = error ? 'lost' : 'delivered';
    if (readTrailers && this.observers.onTrailers) this.notify(this.observers.onTrailers, readTrailers);
    if (!error && !this.isStream) this.onMessage(reply);
    this.end(error ? { error } : 'complete');
  }

  end(ending: Ending): void {
    this.scope.runInAsyncScope(endStream, undefined, this.subscriber, ending);
  }

  private notify(observer: (metadata: TripleMetadata) => void, read: () => TripleMetadata): void {
    try {
      this.scope.runInAsyncScope(observer, undefined, read());
    } catch (error) {
      this.end({ error });
    }
  }
}
