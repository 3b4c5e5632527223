import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { signatureHeaders } from '../../../lib/registry/nacos/nacos-signature';
import { fakeNacos } from '../../registry/fake-nacos';
import { closeAfterTest } from '../../support/app';
import { start } from '../../support/process';
import { eventually } from '../../support/time';
import { peerClasspath } from '../java/java-peer';
import { javaClasses, JVM_FLAGS } from '../support/build';
import { checkIsolated } from '../support/namespace-pool.mts';

// No server that checks these signatures can be run, so a fake records what Java's client sends.

const KEYS = { accessKey: 'the-key', secretKey: 'the+secret/=' };
const TEMPORARY = { accessKey: 'STS.key', secretKey: 'short-lived', securityToken: 'the/token==' };
const AS_JAVA_READS = JSON.stringify({
  AccessKeyId: TEMPORARY.accessKey,
  AccessKeySecret: TEMPORARY.secretKey,
  SecurityToken: TEMPORARY.securityToken,
  Expiration: '2100-01-01T00:00:00Z',
});
const SIGNING = /^(ak|data|signature|signatureVersion|Timestamp|Spas-.*)$/;
const TYPES = [
  'Instance',
  'SubscribeService',
  'ServiceList',
  'ConfigPublish',
  'ConfigQuery',
  'ConfigBatchListen',
];
const REPLIES = {
  ServerCheckRequest: { connectionId: '1' },
  ServiceListRequest: { count: 0, serviceNames: [] },
};

it.each([
  ['version 1', {}, KEYS],
  ['version 4, in a namespace', { signatureRegionId: 'cn-hangzhou', namespace: 'staging' }, KEYS],
  ['temporary keys', { temporaryKeys: AS_JAVA_READS, signatureRegionId: 'eu-central-1' }, TEMPORARY],
])("our headers are those of Java's nacos-client, with %s", async (_, properties, keys) => {
  checkIsolated();
  const nacos = await fakeNacos();
  nacos.intercept = ({ type }) => REPLIES[type];
  const classpath = await javaClasses(join(import.meta.dirname, 'signer'), '3.3', await peerClasspath('3.3'));
  const args = Object.entries({ serverAddr: nacos.nodes[0].address, ...KEYS, ...properties });
  const java = start('java', [
    ...[...JVM_FLAGS, '-Dfile.encoding=UTF-8', `-Duser.home=${mkdtempSync(join(tmpdir(), 'nacos-'))}`],
    ...['-cp', classpath, 'interop.signer.Signer', ...args.map((entry) => entry.join('='))],
  ]);
  closeAfterTest(java.stop);
  const sent = () => TYPES.map((name) => nacos.requests.find(({ type }) => type === `${name}Request`));
  await eventually(() => expect(sent(), java.lines.join('\n')).not.toContain(undefined), 90_000);
  for (const { type, fields, headers } of sent()) {
    const theirs = Object.fromEntries(Object.entries(headers).filter(([name]) => SIGNING.test(name)));
    const module = type.startsWith('Config') ? 'config' : 'naming';
    const time = parseInt(theirs.Timestamp ?? theirs.data);
    expect(signatureHeaders(module, fields, keys, properties.signatureRegionId, time), type).toEqual(theirs);
  }
});
