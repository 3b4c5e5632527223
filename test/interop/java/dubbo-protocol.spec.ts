import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { Catalog } from '../../schema/java/catalog';
import { all, connect } from '../../support/app';
import { sleep } from '../../support/time';
import { catalogSuite } from './catalog-suite';
import { startJavaPeer } from './java-peer';

describe.each(['3.3', '3.2', '2.7'])('Dubbo Java %s over dubbo://', (release) => {
  let peer;
  beforeAll(async () => void (peer = await startJavaPeer(release, ['dubbo'])));
  afterAll(() => peer?.stop());

  catalogSuite(() => peer, 'dubbo', { dubbo: true }, release === '3.2' ? 'fastjson2' : 'hessian2');

  it('it answers our heartbeats, and takes a one-way call', async () => {
    const client = connect(peer.urls.dubbo, { keepaliveInterval: 20, keepaliveTimeout: 700 });
    await all(client.emit({ service: Catalog, method: 'nothing' }, []));
    const socket = client.unwrap();
    await sleep(1500);
    expect(await all(client.getService(Catalog).pick())).toEqual(['none']);
    expect(client.unwrap()).toBe(socket);
  });
});
