import { once } from 'node:events';
import { connect } from 'node:net';

/** Sends bytes, closes its side unless told not to, and gives all that comes back. */
export async function exchange(port, bytes, { host = '127.0.0.1', end = true } = {}) {
  const socket = connect({ host, port, localAddress: host }).on('error', () => undefined);
  let received = '';
  socket.on('data', (chunk) => (received += chunk.toString('latin1')));
  socket[end ? 'end' : 'write'](Buffer.from(bytes, 'latin1'));
  await once(socket, 'close').catch(() => undefined);
  // A slow machine may be late enough to be greeted.
  return received.replace(/^(Commands: | {3}___)[^]*?dubbo>/, '');
}

/** One HTTP request, such as `GET /live`, with only the headers given. Gives the status and the body. */
export async function ask(port, request, { headers = {}, body = '', host = '127.0.0.1' } = {}) {
  const all = { host: `${host}:${port}`, ...(body && { 'content-length': body.length }), ...headers };
  const lines = [`${request} HTTP/1.1`, ...Object.entries(all).map((entry) => entry.join(': ')), '', body];
  const reply = await exchange(port, lines.join('\r\n'), { host, end: false });
  return `${reply.split(' ')[1]} ${reply.slice(reply.indexOf('\r\n\r\n') + 4)}`.trim();
}

/** Types lines and then `quit`, and gives the reply to each. */
export async function type(port, lines, options = {}) {
  const replies = await exchange(port, [...lines, 'quit', ''].join('\r\n'), { end: false, ...options });
  return replies.split(/(?:\r\n)?dubbo>/);
}
