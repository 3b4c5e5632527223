import { type Channel, channel } from 'node:diagnostics_channel';
import { type LogLine, logSummarised } from './log-summary';
import type { TransportLogger } from './logger';

/** The source of each event. A client or server is identified by its logger, as each has its own. */
const sources = new WeakMap<object, TransportLogger>();

/** One kind of event, published as a plain object on the diagnostics channel `nestjs-triple:<name>`. */
export class EventChannel<Event extends object> {
  private readonly channel: Channel;

  /** With `describe`, the log subscribes as soon as the first event is published. */
  constructor(
    private readonly name: string,
    private describe?: (event: Event) => LogLine | undefined,
  ) {
    this.channel = channel(`nestjs-triple:${name}`);
  }

  /** Check it before making an event that is published for every call. */
  get hasSubscribers(): boolean {
    return this.describe !== undefined || this.channel.hasSubscribers;
  }

  publish(event: Event, source: TransportLogger): void {
    if (this.describe) this.subscribeLog(this.describe);
    sources.set(event, source);
    this.channel.publish(event);
  }

  /** Listens to the events of one client or server. Returns the function that unsubscribes. */
  subscribe(source: TransportLogger, listener: (event: Event) => void): () => void {
    const onMessage = (event: unknown): void => {
      if (sources.get(event as Event) === source) listener(event as Event);
    };
    this.channel.subscribe(onMessage);
    return () => void this.channel.unsubscribe(onMessage);
  }

  private subscribeLog(describe: (event: Event) => LogLine | undefined): void {
    this.describe = undefined;
    this.channel.subscribe((event) => {
      const logger = sources.get(event as Event);
      const line = logger && describe(event as Event);
      if (line) logSummarised(logger, this.name, line);
    });
  }
}
