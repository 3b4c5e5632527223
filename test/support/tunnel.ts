import { createServer } from 'node:http';
import { connect } from 'node:net';
import { listen } from './wire';

/** An HTTP proxy that joins every CONNECT to one local port, whatever host it names. */
export async function proxyTo(port, { server = createServer(), status = 200, waitsForServer = false } = {}) {
  const requests = [];
  server.on('connect', ({ url, headers }, socket) => {
    requests.push({ url, authorization: headers['proxy-authorization'] });
    const answer = Buffer.from(`HTTP/1.1 ${status} Whatever\r\n\r\n`);
    if (status !== 200) return void socket.end(answer);
    const upstream = connect({ port, host: '127.0.0.1', noDelay: true }).on('error', () => socket.destroy());
    socket.on('error', () => undefined).on('close', () => upstream.destroy());
    const join = (early) => {
      socket.write(Buffer.concat([answer, early]));
      socket.pipe(upstream).pipe(socket);
    };
    if (waitsForServer) upstream.once('data', join);
    else join(Buffer.alloc(0));
  });
  return { url: await listen(server), requests };
}
