import { startGateway } from './gateway';
import { startProvider } from './provider';
import { show } from './show';

/** A gateway in front of two registered providers, one of which leaves. It needs a running ZooKeeper or Nacos. */
async function demo(registry: string): Promise<void> {
  const options = { url: '127.0.0.1:0', registry, application: 'inventory' };
  const [first, second] = await Promise.all([startProvider(options), startProvider(options)]);
  const gateway = await startGateway({ registry, loadBalance: 'roundrobin' });
  const stock = `${await gateway.getUrl()}/stock/pen`;

  await show('two providers', stock);
  await first.app.close();
  await show('one provider', stock);

  await gateway.close();
  await second.app.close();
}

void demo(process.argv[2] ?? 'zookeeper://127.0.0.1:2181');
