import { mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { TripleService, TripleStream } from 'nestjs-triple';
import { concat, NEVER, of } from 'rxjs';
import { expect, it } from 'vitest';
import { closeAfterTest, connect, serve } from '../../support/app';
import { freePort, start } from '../../support/process';
import { eventually } from '../../support/time';
import { checkProtoStreams, protoSource, ProtoStreamsController } from '../support/proto-streams';

/** nginx at its defaults, with one directive for every path. */
async function startNginx(listen, directive) {
  const [port, folder] = [await freePort(), mkdtempSync(join(tmpdir(), 'nginx-'))];
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi']
    .map((name) => `${name}_temp_path ${folder};`)
    .join(' ');
  const server = `server { listen 127.0.0.1:${port} ${listen}; location / { ${directive}; } }`;
  writeFileSync(
    join(folder, 'nginx.conf'),
    `daemon off; master_process off; pid nginx.pid; events {} http { access_log off; ${temporary} ${server} }`,
  );
  const nginx = start('nginx', ['-p', folder, '-c', 'nginx.conf', '-e', 'stderr']);
  closeAfterTest(nginx.stop);
  return { url: `127.0.0.1:${port}`, lines: nginx.lines };
}

it("every kind of call passes through nginx's grpc_pass", async () => {
  const { url } = await serve(ProtoStreamsController, { protoSource });
  const nginx = await startNginx('http2', `grpc_pass grpc://${url}`);
  const client = connect(nginx.url, { protoSource });
  await eventually(() => expect(client.connect(), nginx.lines.join('\n')).resolves.toBeUndefined());
  await checkProtoStreams(client);
});

it.each([
  ['application/grpc-web+proto', Buffer.alloc(5), 'first'],
  ['application/grpc-web-text', 'AAAAAAA=', Buffer.from('\0\0\0\0\x07\n\x05first').toString('base64')],
  ['application/json', '{}', 'data: {"text":"first"}'],
])("nginx's proxy_pass does not hold back a stream of %s", async (type, body, first) => {
  @TripleService('test.Echo')
  class Quiet {
    @TripleStream() serverStream() {
      return concat(of({ text: 'first' }), NEVER);
    }
  }
  const nginx = await startNginx('', `proxy_pass http://${(await serve(Quiet)).url}`);
  await eventually(() => fetch(`http://${nginx.url}/`));
  const response = await fetch(`http://${nginx.url}/test.Echo/ServerStream`, {
    method: 'POST',
    headers: { 'content-type': type },
    body,
  });
  const reader = response.body.getReader();
  expect(Buffer.from((await reader.read()).value).toString()).toContain(first);
  await reader.cancel();
});
