import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import { buffer } from 'node:stream/consumers';
import { nacosServices, pack } from '../../../lib/registry/nacos/nacos-payload';
import { freeNacosPort } from '../../registry/fake-nacos';
import { closeAfterTest } from '../../support/app';
import { frame } from '../../support/wire';

/**
 * Stands before a real Nacos, as a gateway would. `errorFor` may give the code to answer a type of request with.
 * Returns its URL.
 */
export async function nacosProxy({ port }, { errorFor = (_type) => false, contextPath = '/nacos' }) {
  const { request: codec } = nacosServices().requests.methods[0].codec('proto');
  const sessions = new Set();
  const ignore = () => undefined;

  // Nacos tells its clients apart by their connections.
  const grpc = http2.createServer().on('session', (session) => {
    const upstream = http2.connect(`http://127.0.0.1:${port + 1000}`).on('error', ignore);
    sessions.add(session.on('close', () => upstream.destroy()));
    session.on('stream', async (stream, headers) => {
      stream.on('error', ignore).on('wantTrailers', () => stream.sendTrailers({ 'grpc-status': '0' }));
      stream.respond({ 'content-type': 'application/grpc' }, { waitForTrailers: true });
      const forward = () => {
        const request = upstream.request(headers).on('error', ignore);
        stream.on('close', () => request.destroy());
        request.pipe(stream);
        return request;
      };
      if (headers[':path'] !== '/Request/request') return void stream.pipe(forward());
      const body = await buffer(stream.iterator({ destroyOnReturn: false })).catch(ignore);
      if (!body || upstream.destroyed) return;
      const errorCode = errorFor(codec.decode(body.subarray(5)).metadata.type);
      if (!errorCode) return void forward().end(body);
      stream.end(frame(codec.encode(pack({ type: 'ErrorResponse' }, { resultCode: 500, errorCode }))));
    });
  });

  const web = http.createServer((request, response) => {
    const { url, method, headers } = request;
    if (!url.startsWith(`${contextPath}/`)) return void response.writeHead(404).end();
    const target = {
      host: '127.0.0.1',
      port,
      method,
      headers,
      path: `/nacos${url.slice(contextPath.length)}`,
    };
    request.pipe(http.request(target, (answer) => answer.pipe(response.writeHead(answer.statusCode))));
  });

  const ownPort = await freeNacosPort();
  await once(web.listen(ownPort, '127.0.0.1'), 'listening');
  await once(grpc.listen(ownPort + 1000, '127.0.0.1'), 'listening');
  closeAfterTest(() => {
    for (const server of [grpc, web]) server.close();
    for (const session of sessions) session.destroy();
  });
  return `nacos://127.0.0.1:${ownPort}`;
}
