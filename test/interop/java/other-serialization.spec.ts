import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { Catalog } from '../../schema/java/catalog';
import { connect, failureOf } from '../../support/app';
import { startJavaPeer } from './java-peer';

describe('a Dubbo 3.1 provider that accepts only a serialization that we lack', () => {
  let peer;
  beforeAll(async () => {
    peer = await startJavaPeer('3.1.11', ['dubbo', 'tri'], { 'dubbo.provider.serialization': 'java' });
  });
  afterAll(() => peer?.stop());
  const messageAt = async (url) => (await failureOf(connect(url).getService(Catalog).pickText('a'))).message;

  it('fails a call over dubbo:// with an error that names it', async () => {
    expect(await messageAt(peer.urls.dubbo)).toContain(
      'The serialization "java" (number 3) is not supported',
    );
  });

  it('does so over Triple, where only its URL names it', async () => {
    expect(await messageAt(`${peer.urls.tri}?serialization=java`)).toContain(
      'The serialization "java" is not supported',
    );
  });
});
