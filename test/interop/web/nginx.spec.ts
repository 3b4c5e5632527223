import { mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { closeAfterTest, connect, serve } from '../../support/app';
import { freePort, start } from '../../support/process';
import { eventually } from '../../support/time';
import { checkProtoStreams, protoSource, ProtoStreamsController } from '../support/proto-streams';

it("every kind of call passes through nginx's grpc_pass", async () => {
  const [{ url }, port, folder] = [
    await serve(ProtoStreamsController, { protoSource }),
    await freePort(),
    mkdtempSync(join(tmpdir(), 'nginx-')),
  ];
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi']
    .map((name) => `${name}_temp_path ${folder};`)
    .join(' ');
  const server = `server { listen 127.0.0.1:${port} http2; location / { grpc_pass grpc://${url}; } }`;
  writeFileSync(
    join(folder, 'nginx.conf'),
    `daemon off; master_process off; pid nginx.pid; events {} http { access_log off; ${temporary} ${server} }`,
  );
  const nginx = start('nginx', ['-p', folder, '-c', 'nginx.conf', '-e', 'stderr']);
  closeAfterTest(nginx.stop);
  const client = connect(`127.0.0.1:${port}`, { protoSource });
  await eventually(() => expect(client.connect(), nginx.lines.join('\n')).resolves.toBeUndefined());
  await checkProtoStreams(client);
});
