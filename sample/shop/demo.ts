import { startGateway } from './gateway';
import { startProvider } from './provider';
import { show } from './show';

async function demo(): Promise<void> {
  const provider = await startProvider({ url: '127.0.0.1:0' });
  const gateway = await startGateway({ url: provider.url });
  const shop = await gateway.getUrl();
  const lines = [
    { sku: 'pen', quantity: 5 },
    { sku: 'ink', quantity: 2 },
  ];
  console.log(`Provider on ${provider.url}, HTTP gateway on ${shop}\n`);

  await show('unary', `${shop}/stock/pen`);
  await show('server stream', `${shop}/stock`);
  await show('client stream', `${shop}/deliveries`, lines);
  await show('bidirectional', `${shop}/orders`, lines);
  await show('an error', `${shop}/stock/quill`, undefined, 404);
  await show('plain JSON', `http://${provider.url}/shop.Inventory/GetStock`, { sku: 'ink' });

  await gateway.close();
  await provider.app.close();
}

void demo();
