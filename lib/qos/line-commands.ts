import { once } from 'node:events';
import type { Socket } from 'node:net';
import { setImmediate } from 'node:timers/promises';
import { socketRestriction } from './access';
import type { RunCommand } from './commands';

export const PROMPT = 'dubbo>';
/** As in Java. */
const MAX_LINE_BYTES = 2048;
/** Telnet's Ctrl-C, after which the client shows nothing until it has its answer: RFC 860. */
const INTERRUPT = '\xff\xf4\xff\xfd\x06';
const INTERRUPT_REPLY = Buffer.from(`\xff\xfc\x06\r\n${PROMPT}`, 'latin1');
/**
 * Matches the start of HTTP, TLS or TURN. A web page can hide commands inside those, but cannot choose their first
 * bytes.
 */
const OTHER_PROTOCOL = /^\S+ \S+ HTTP\/\d|[^\t\r -\xff]/;

/** Serves a telnet session: one command for each line, in order, until the caller leaves. */
export async function serveLines(socket: Socket, run: RunCommand): Promise<void> {
  // One reply for each turn of the event loop, so that a flood of lines cannot hold up calls.
  const send = (reply: string | Buffer): Promise<unknown> =>
    socket.write(reply) ? setImmediate() : once(socket, 'drain');
  let pending = '';
  for await (const chunk of socket.iterator({ destroyOnReturn: false })) {
    pending += chunk.toString('latin1');
    if (pending.includes(INTERRUPT)) {
      // The text before the interrupt is discarded, but must still be checked for another protocol.
      if (OTHER_PROTOCOL.test(pending.replaceAll(INTERRUPT, ''))) return;
      pending = '';
      await send(INTERRUPT_REPLY);
    }
    const lines = pending.split('\n');
    pending = lines.pop()!;
    for (const bytes of lines) {
      if (bytes.length > MAX_LINE_BYTES || OTHER_PROTOCOL.test(bytes)) return;
      const line = Buffer.from(bytes, 'latin1').toString().replace(/\r$/, '');
      const [command, ...args] = line.trim().split(/\s+/);
      if (command === 'quit') return void (await send('BYE!\n'));
      await send(command ? `${await answer(line, command, args)}\r\n${PROMPT}` : PROMPT);
    }
    if (pending.length > MAX_LINE_BYTES) return;
  }

  async function answer(line: string, command: string, args: string[]): Promise<string> {
    const peer = socket.remoteAddress ?? '';
    const { status, text } = await run({ command, args, peer, restriction: socketRestriction(socket) });
    if (status === 403) return `${line} :permission deny`;
    if (status === 404) return `${line} :no such command`;
    return status === 500 ? `${line} :fail to execute commandContext by ${text}` : text;
  }
}
