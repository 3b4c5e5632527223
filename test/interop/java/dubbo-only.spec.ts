import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { lastValueFrom } from 'rxjs';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { Catalog } from '../../schema/java/catalog';
import { connect } from '../../support/app';
import { start } from '../../support/process';
import { provideAt } from '../registry/catalogs';
import { startZooKeeper } from '../registry/zookeeper';
import { javaClasses, JVM_FLAGS } from '../support/build';
import { LOOPBACK, peerClasspath, startJavaPeer, OPENED } from './java-peer';

const UNCHANGED = '[dubbo] [OutOfStock 3, traceId=杭州]';

let zookeeper, control, servers;

beforeAll(async () => {
  zookeeper = await startZooKeeper();
  control = await startJavaPeer('3.1.11', ['dubbo'], { registry: zookeeper.url, group: 'java' });
  servers = [
    await provideAt(zookeeper.url, 'only', { dubbo: 'only' }),
    await provideAt(zookeeper.url, 'both', { dubbo: true }),
  ];
});

afterAll(async () => {
  await Promise.all(servers?.map(({ app }) => app.close()) ?? []);
  await Promise.all([control?.stop(), zookeeper?.stop()]);
});

/** An application that has only ever used dubbo:// has no protobuf. */
async function startConsumer(release) {
  const all = await javaClasses(join(import.meta.dirname, 'consumer'), release, await peerClasspath(release));
  const classpath = all.split(delimiter).filter((path) => !path.includes('protobuf-java'));
  const flags = [...JVM_FLAGS, ...OPENED, '-Dfile.encoding=UTF-8', '-Ddubbo.application.logger=jdk'];
  const home = `-Duser.home=${mkdtempSync(join(tmpdir(), 'dubbo-'))}`;
  const consumer = start(
    'java',
    [...flags, home, '-cp', classpath.join(delimiter), 'interop.consumer.Consumer', zookeeper.url],
    { env: { ...process.env, DUBBO_IP_TO_BIND: LOOPBACK, DUBBO_IP_TO_REGISTRY: LOOPBACK } },
  );
  async function observe(group, step, protocol = 'any') {
    const line = `${group} ${step} ${protocol}`;
    consumer.child.stdin.write(`${line}\n`);
    return (await consumer.waitFor(new RegExp(`^${line} saw (.*)`)))[1];
  }
  return { observe, stop: consumer.stop };
}

describe.each([
  // It takes both entries for one protocol, and which of the two varies from run to run.
  [
    '3.1.11',
    [
      '[tri, tri] [org.apache.dubbo.rpc.StatusRpcException, traceId=??]',
      '[dubbo, dubbo] [OutOfStock 3, traceId=杭州]',
    ],
  ],
  ['3.3', ['[dubbo, tri] [OutOfStock 3, traceId=??, traceId=杭州]']],
])('a Dubbo %s consumer without protobuf', (release, onBoth) => {
  let consumer;
  beforeAll(async () => void (consumer = await startConsumer(release)));
  afterAll(() => consumer.stop());

  it.each(['APPLICATION_FIRST', 'FORCE_APPLICATION', 'FORCE_INTERFACE'])(
    "cannot tell dubbo: 'only' from a Java provider, under %s",
    async (step) => {
      expect(await consumer.observe('java', step)).toBe(UNCHANGED);
      expect(await consumer.observe('only', step)).toBe(UNCHANGED);
    },
  );

  it('notices dubbo: true, unless it names its protocol', async () => {
    expect(onBoth).toContain(await consumer.observe('both', 'FORCE_INTERFACE'));
    expect(await consumer.observe('both', 'FORCE_INTERFACE', 'dubbo')).toBe(UNCHANGED);
    // At application level, it may count the one address twice.
    const seen = await consumer.observe('both', 'FORCE_APPLICATION', 'dubbo');
    expect(seen.replace('dubbo, dubbo', 'dubbo')).toBe(UNCHANGED);
  });
});

it('announces its metadata service as the Java provider does', async () => {
  for (const application of ['java-peer', 'nest-only']) {
    const [instance] = await zookeeper.children(`/services/${application}`);
    const { metadata } = JSON.parse(await zookeeper.read(`/services/${application}/${instance}`)).payload;
    const url = JSON.parse(metadata['dubbo.metadata-service.url-params']);
    expect([url.protocol, url.version, metadata['meta-v'] ?? '1.0.0']).toEqual(['dubbo', '1.0.0', '1.0.0']);
  }
});

it.each(['FORCE_APPLICATION', 'FORCE_INTERFACE'])('our client finds it under %s', async (migration) => {
  const client = connect(undefined, { registry: zookeeper.url, migration });
  expect(await lastValueFrom(client.getService(Catalog, { group: 'only' }).pick())).toBe('none');
});
