import { mkdtempSync, readFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { credentials, Metadata, ServerCredentials } from '@grpc/grpc-js';
import { TripleCode } from 'nestjs-triple';
import { beforeAll, it } from 'vitest';
import { CONTROLLERS, script } from '../../nest/grpc/application';
import { codeOf, compare, outcomeOf, startPairs } from '../../nest/grpc/transports';
import { run } from '../../support/process';

const identities = {};
beforeAll(async () => {
  const cwd = mkdtempSync(join(tmpdir(), 'grpc-tls-'));
  for (const name of ['server', 'caller']) {
    const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=${name} -keyout key -out cert`;
    await run('openssl', [...request.split(' '), '-addext', `subjectAltName=DNS:${name}.test`], { cwd });
    identities[name] = { key: readFileSync(join(cwd, 'key')), cert: readFileSync(join(cwd, 'cert')) };
  }
  script.run = (_note, metadata, call) => ({
    text: `${call.getAuthContext().sslPeerCertificate?.subject.CN} ${metadata.get('authorization')}`,
  });
});

function pairsFor(isMutual, channel, name = 'server.test') {
  const { server, caller } = identities;
  const keys = [{ private_key: server.key, cert_chain: server.cert }];
  return startPairs(CONTROLLERS, {
    server: { credentials: ServerCredentials.createSsl(caller.cert, keys, isMutual) },
    client: { credentials: channel, channelOptions: { 'grpc.ssl_target_name_override': name } },
  });
}

const ask = (client) => client.getService('Keeper').ask({});
const trusting = (...identity) => credentials.createSsl(identities.server.cert, ...identity);

it('credentials give mutual TLS, and call credentials their metadata', async () => {
  const bearer = credentials.createFromMetadataGenerator(({ service_url }, done) => {
    const metadata = new Metadata();
    metadata.set('authorization', service_url.split('/').at(-1));
    done(null, metadata);
  });
  const channel = credentials.combineChannelCredentials(
    trusting(identities.caller.key, identities.caller.cert),
    bearer,
  );
  await compare(await pairsFor(true, channel), (client) => outcomeOf(ask(client)), [
    { text: 'caller zoo.v1.Keeper' },
  ]);
});

it.each([
  ['in the clear', () => pairsFor(false, credentials.createInsecure())],
  ['without the certificate that is asked for', () => pairsFor(true, trusting())],
  ['that does not trust the server', () => pairsFor(false, credentials.createSsl(identities.caller.cert))],
  ['that expects another name', () => pairsFor(false, trusting(), 'other.test')],
])('a client %s gets no answer', async (_title, start) => {
  await compare(await start(), (client) => codeOf(ask(client)), TripleCode.UNAVAILABLE);
});
