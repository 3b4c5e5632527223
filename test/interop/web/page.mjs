// Runs in the browser, on another origin than the server's, and posts what it saw back to its own.
import { MethodKind, proto3, ScalarType } from '@bufbuild/protobuf';
import { createClient } from '@connectrpc/connect';
import { createGrpcWebTransport } from '@connectrpc/connect-web';

const baseUrl = new URLSearchParams(globalThis.location.search).get('server');
const sku = { no: 1, name: 'sku', kind: 'scalar', T: ScalarType.STRING };
const Request = proto3.makeMessageType('shop.StockRequest', [sku]);
const Stock = proto3.makeMessageType('shop.Stock', [
  sku,
  { no: 2, name: 'quantity', kind: 'scalar', T: ScalarType.INT32 },
]);
const methods = {
  getStock: { name: 'GetStock', I: Request, O: Stock, kind: MethodKind.Unary },
  listStock: { name: 'ListStock', I: Request, O: Stock, kind: MethodKind.ServerStreaming },
};
const inventory = createClient({ typeName: 'shop.Inventory', methods }, createGrpcWebTransport({ baseUrl }));

function readEvents(url, count) {
  const [source, skus] = [new globalThis.EventSource(url), []];
  return new Promise((resolve, reject) => {
    source.onerror = reject;
    source.onmessage = ({ data }) => skus.push(JSON.parse(data).sku) === count && resolve(skus);
  }).finally(() => source.close());
}

async function callAll() {
  const post = { method: 'POST', headers: { 'content-type': 'application/json' }, body: '{"sku":"ink"}' };
  return {
    json: await (await fetch(`${baseUrl}/shop.Inventory/GetStock`, post)).json(),
    events: await readEvents(`${baseUrl}/stock?sku_prefix=pen`, 2),
    unary: (await inventory.getStock({ sku: 'pen' })).quantity,
    stream: (await Array.fromAsync(inventory.listStock({}))).map((stock) => stock.sku),
    error: await inventory.getStock({ sku: 'quill' }).catch(({ code, rawMessage }) => [code, rawMessage]),
  };
}

callAll()
  .catch((error) => ({ failed: String(error) }))
  .then((result) => fetch('/result', { method: 'POST', body: JSON.stringify(result) }));
