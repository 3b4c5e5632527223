import type { ManualGate } from '../../flow/gate';
import { startHeartbeat } from '../../flow/heartbeat';
import { MessageWriter } from '../../flow/wire/message-writer';
import type { ReplyStream } from '../exchange';
import type { ServerSettings } from '../server-options';
import type { HttpRequest } from './http-request';
import { type Body, BYTES_TYPE } from './reply-form';

const [DATA, END_OF_EVENT] = [Buffer.from('data: '), Buffer.from('\n\n')];

/** How long the headers wait for the first event. An error within this time is still sent as an HTTP status. */
const HEADERS_AFTER_MS = 100;

/** JSON holds no raw line break, so each message is one `data` line. */
function frameEvents(payloads: readonly Uint8Array[]): Buffer {
  return Buffer.concat(payloads.flatMap((payload) => [DATA, payload, END_OF_EVENT]));
}

interface BodyForm {
  /** True for server-sent events. If false, the body is the messages' bytes, with the content type of the first one. */
  readonly isEvents: boolean;
  encode(message: unknown): Body;
  begin(contentType: string): void;
}

/** Sends a streamed reply as one HTTP body, with the same backpressure as any other stream. */
export class BodyStream implements ReplyStream {
  readonly gate: ManualGate;
  /** Whether the headers have been sent. Before that, an error can still be sent as an HTTP status. */
  hasBegun = false;
  readonly writer: MessageWriter;
  private hasEnded = false;
  private headersTimer?: NodeJS.Timeout;
  private heartbeat?: NodeJS.Timeout;

  constructor(
    private readonly request: HttpRequest,
    { limits, sendBudget }: ServerSettings,
    private readonly form: BodyForm,
  ) {
    const frame = form.isEvents
      ? frameEvents
      : (parts: readonly Uint8Array[]): Buffer => Buffer.concat(parts);
    this.writer = new MessageWriter(request, { limits, budget: sendBudget, frame, onError: () => undefined });
    this.gate = this.writer.gate;
  }

  sendHeaders(contentType = BYTES_TYPE): void {
    if (this.hasBegun) return;
    this.form.begin(this.form.isEvents ? 'text/event-stream' : contentType);
    this.hasBegun = true;
    if (!this.form.isEvents) return;
    // A heartbeat comment may go between any two writes, because each write holds whole events.
    this.heartbeat = startHeartbeat(
      (comment) => this.gate.isOpen && this.request.write(Buffer.from(comment), () => undefined),
    );
  }

  awaitMessages(): void {
    if (!this.form.isEvents || this.hasBegun) return;
    this.headersTimer ??= setTimeout(() => {
      try {
        this.sendHeaders();
      } catch {
        // Headers that cannot be sent fail the call at its first message or its end.
      }
    }, HEADERS_AFTER_MS);
  }

  stopTimers(): void {
    clearTimeout(this.headersTimer);
    clearInterval(this.heartbeat);
  }

  send(message: unknown): void {
    const { contentType, bytes } = this.form.encode(message);
    this.sendHeaders(contentType);
    this.heartbeat?.refresh();
    if (bytes.length > 0) this.writer.write(bytes);
  }

  discard(): void {
    this.stopTimers();
    this.writer.discard();
  }

  end(errorJson?: string): void {
    this.stopTimers();
    if (this.hasEnded) return;
    this.writer.end(() => {
      this.hasEnded = true;
      // A body of raw bytes cannot carry an error, so reset the response.
      if (errorJson && !this.form.isEvents) this.request.reset();
      else this.request.end(errorJson && `event: error\ndata: ${errorJson}\n\n`);
    });
  }
}
