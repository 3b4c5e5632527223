import { isObservable, type Observable, type Subscription } from 'rxjs';
import { discard, toMessageStream } from '../flow/sources/paced';
import type { Upload } from '../flow/reader';
import { mayHideSingleUse } from '../flow/sources/source-iterator';
import { BufferedRequest } from './buffered-request';
import type { RequestFeed } from './request-feed';
import { refuseIfSpent } from './spent-request';

/** The source of one call's streamed request, from the caller through the interceptors to each send. */
export class StreamedRequest {
  readonly upload: Upload = { state: 'sending' };
  readonly source: Observable<unknown>;
  private buffered?: BufferedRequest;
  private isFed = false;

  constructor(private readonly given: unknown) {
    this.source =
      isObservable(given) || mayHideSingleUse(given)
        ? refuseIfSpent(given, this.upload)
        : toMessageStream(given);
  }

  /** Returns the stream that interceptors get as the request. */
  hold(): Observable<unknown> {
    this.buffered = new BufferedRequest(this.source, this.upload);
    return this.buffered.stream;
  }

  /** Call this when the interceptors have returned. They may send the call later, or never. */
  awaitInterceptors(call: { readonly request: unknown }, owner: Subscription): void {
    const buffered = this.buffered!;
    if (isObservable(this.given) && !owner.closed) buffered.start();
    owner.add(() => this.isFed || call.request === buffered.stream || discard(call.request));
  }

  /** Starts one send's feed, which lasts as long as `owner`. */
  feed(feed: RequestFeed, request: unknown, owner: Subscription): RequestFeed {
    const { upload } = this;
    this.isFed = true;
    if (this.buffered) this.buffered.isSending = true;
    owner.add(() => {
      if (upload.state === 'sending') upload.state = 'lost';
      feed.close();
    });
    feed.start(toMessageStream(request), upload);
    return feed;
  }

  close(): void {
    if (this.upload.state === 'sending') this.upload.state = 'lost';
    this.buffered?.close();
    if (!(this.buffered ? this.buffered.isStarted : this.isFed)) discard(this.source);
  }
}
