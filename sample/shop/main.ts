import { startProvider } from './provider';

void startProvider({ url: `127.0.0.1:${process.env.PORT ?? 50051}`, reflection: true }).then(({ url }) => {
  console.log(`shop.Inventory is listening on ${url}`);
});
