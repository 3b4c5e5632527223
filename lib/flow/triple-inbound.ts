import { Observable } from 'rxjs';
import { PullIterator } from './pull-iterator';

/** A stream of messages from the peer. Its reader's pace, by `for await`, `consume` or `withDemand`, holds the peer back. */
export class TripleInbound<T> extends Observable<T> implements AsyncIterable<T> {
  [Symbol.asyncIterator](): AsyncIterableIterator<T> {
    return new PullIterator(this);
  }
}
