import { expect, it } from 'vitest';
import { CONTROLLERS, script } from '../../nest/grpc/application';
import { outcomeOf, startClient, startServer } from '../../nest/grpc/transports';
import { closeAfterTest } from '../../support/app';
import { startZooKeeper } from '../registry/zookeeper';

it("an application for Nest's gRPC transport registers in ZooKeeper, and is found there", async () => {
  const zookeeper = await startZooKeeper();
  closeAfterTest(() => zookeeper.stop());
  const registry = zookeeper.url;
  script.run = (note) => note;
  await startServer('ours', CONTROLLERS, {
    registry,
    application: 'zoo',
    advertise: { host: '127.0.0.1' },
    withdrawalDelay: 0,
  });
  const client = await startClient('ours', undefined, { registry });
  expect(await outcomeOf(client.getService('Keeper').ask({ text: 'a' }))).toEqual([{ text: 'a' }]);
});
