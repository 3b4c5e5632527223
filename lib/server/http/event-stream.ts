import type { Gate } from '../../flow/gate';
import { MessageWriter } from '../../flow/message-writer';
import type { ReplyStream } from '../exchange';
import type { ServerSettings } from '../server-options';
import type { HttpRequest } from './http-request';

const [DATA, END_OF_EVENT] = [Buffer.from('data: '), Buffer.from('\n\n')];

/** JSON holds no raw line break, so each message is one `data` line. */
function frame(payloads: readonly Uint8Array[]): Buffer {
  return Buffer.concat(payloads.flatMap((payload) => [DATA, payload, END_OF_EVENT]));
}

/** A streamed reply as server-sent events, paced by the connection like any other. */
export class EventStream implements ReplyStream {
  readonly gate: Gate;
  /** Until then, an error can still be an HTTP status. */
  hasBegun = false;
  private readonly writer: MessageWriter;
  private hasEnded = false;

  constructor(
    private readonly request: HttpRequest,
    { limits, sendBudget }: ServerSettings,
    private readonly encode: (message: unknown) => Uint8Array,
    private readonly begin: () => void,
  ) {
    this.writer = new MessageWriter(request, { limits, budget: sendBudget, frame, onError: () => undefined });
    this.gate = this.writer.gate;
  }

  sendHeaders(): void {
    if (!this.hasBegun) this.begin();
    this.hasBegun = true;
  }

  send(message: unknown): void {
    const payload = this.encode(message);
    this.sendHeaders();
    this.writer.write(payload);
  }

  discard(): void {
    this.writer.discard();
  }

  end(errorJson?: string): void {
    if (this.hasEnded) return;
    this.writer.end(() => {
      this.hasEnded = true;
      this.request.end(errorJson && `event: error\ndata: ${errorJson}\n\n`);
    });
  }
}
