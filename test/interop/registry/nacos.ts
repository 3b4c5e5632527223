import { randomBytes, randomUUID } from 'node:crypto';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { start } from '../../support/process';
import { eventually } from '../../support/time';
import { JVM_FLAGS } from '../support/build';
import { nacosClasspath } from '../support/build-isolated';
import { checkIsolated } from '../support/namespace-pool.mts';

const OPENED = ['lang', 'lang.reflect', 'util'].map(
  (name) => `--add-opens=java.base/java.${name}=ALL-UNNAMED`,
);
/** With this header, Nacos takes the test for another of its nodes, which needs no login. */
const IDENTITY = { 'test-identity': randomUUID() };

let started = 0;

/**
 * Nacos's own server, standalone. With a password, it demands a login as `nacos`. With `tls`, its gRPC port takes
 * nothing else; `tls.ca` makes it demand a client's certificate too.
 */
export async function startNacos({ password = undefined, tokenSeconds = 3600, tls = undefined } = {}) {
  checkIsolated();
  // It also takes the ports 1,000 below, and 1,000 and 1,001 above. Nothing else in the namespace uses these.
  const [port, home] = [8848 + 10 * started++, mkdtempSync(join(tmpdir(), 'nacos-'))];
  const properties = {
    'server.port': port,
    'server.servlet.contextPath': '/nacos',
    'server.error.include-message': 'always',
    'nacos.inetutils.ip-address': '127.0.0.1',
    'management.metrics.export.elastic.enabled': false,
    'management.metrics.export.influx.enabled': false,
    'db.pool.config.connectionTimeout': 120_000,
    'nacos.core.auth.enabled': Boolean(password),
    'nacos.core.auth.system.type': 'nacos',
    'nacos.core.auth.caching.enabled': false,
    'nacos.core.auth.server.identity.key': Object.keys(IDENTITY)[0],
    'nacos.core.auth.server.identity.value': Object.values(IDENTITY)[0],
    'nacos.core.auth.plugin.nacos.token.secret.key': randomBytes(48).toString('base64'),
    'nacos.core.auth.plugin.nacos.token.expire.seconds': tokenSeconds,
    ...(tls && {
      'nacos.remote.server.rpc.tls.enableTls': true,
      'nacos.remote.server.rpc.tls.compatibility': false,
      'nacos.remote.server.rpc.tls.certChainFile': `file:${tls.cert}`,
      'nacos.remote.server.rpc.tls.certPrivateKey': `file:${tls.key}`,
      'nacos.remote.server.rpc.tls.mutualAuthEnable': Boolean(tls.ca),
      'nacos.remote.server.rpc.tls.trustCollectionCertFile': tls.ca ? `file:${tls.ca}` : '',
    }),
  };
  mkdirSync(join(home, 'conf'));
  writeFileSync(
    join(home, 'conf/application.properties'),
    Object.entries(properties)
      .map((entry) => entry.join('='))
      .join('\n'),
  );
  const http = async (method, path, fields = {}, headers = IDENTITY) => {
    const url = `http://127.0.0.1:${port}/nacos/${path.startsWith('v2/') ? '' : 'v1/'}${path}`;
    const form = new URLSearchParams(fields);
    const response = await (['POST', 'PUT'].includes(method)
      ? fetch(url, { method, headers, body: form })
      : fetch(`${url}?${form}`, { method, headers }));
    if (!response.ok) throw new Error(`${path}: ${response.status} ${await response.text()}`);
    return response.text();
  };
  // Nacos serves a text a moment after it has stored it.
  const put = async (dataId, content, group) => {
    await http('POST', 'cs/configs', { dataId, group, content });
    await eventually(async () => {
      if ((await http('GET', 'cs/configs', { dataId, group })) !== content) throw new Error('Not yet served');
    });
  };
  const changePassword = async () => {
    const login = await http('POST', 'auth/users/login', { username: 'nacos', password: 'nacos' });
    const { accessToken } = JSON.parse(login);
    await http('PUT', 'auth/users', { username: 'nacos', newPassword: password, accessToken }, {});
  };
  let server;
  const nacos = {
    url: `nacos://127.0.0.1:${port}`,
    port,
    http,
    putRule: (dataId, content, group = 'dubbo') => put(dataId, content, group),
    removeRule: (dataId, group = 'dubbo') => http('DELETE', 'cs/configs', { dataId, group }),
    putMapping: (dataId, content) => http('POST', 'cs/configs', { dataId, group: 'mapping', content }),
    readMapping: (dataId) => http('GET', 'cs/configs', { dataId, group: 'mapping' }),
    removeMapping: (dataId) => http('DELETE', 'cs/configs', { dataId, group: 'mapping' }),
    async start() {
      const flags = [
        '-Dnacos.standalone=true',
        `-Dspring.config.additional-location=file:${home}/conf/`,
        `-Dnacos.home=${home}`,
        `-Duser.home=${home}`,
      ];
      const args = [
        ...JVM_FLAGS,
        ...OPENED,
        ...flags,
        '-cp',
        await nacosClasspath(),
        'com.alibaba.nacos.Server',
      ];
      server = start('java', args, { cwd: home });
      await server.waitFor(/Nacos started successfully/, { timeout: 300_000 });
      await eventually(() => http('GET', 'ns/service/list', { pageNo: 1, pageSize: 1 }), 60_000);
      if (password) await eventually(changePassword, 60_000);
    },
    stop: () => server.stop(),
    /** Freezes the process, as a long garbage collection does. */
    pause: () => server.child.kill('SIGSTOP'),
    resume: () => server.child.kill('SIGCONT'),
    wipe: () => rmSync(join(home, 'data'), { recursive: true, force: true }),
  };
  await nacos.start().catch(async (error) => Promise.reject((await server?.stop(), error)));
  return nacos;
}
