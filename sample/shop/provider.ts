import { type INestMicroservice, Injectable, Module, NotFoundException } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import {
  enableGracefulShutdown,
  TripleCode,
  TripleError,
  TripleInbound,
  TripleMethod,
  TripleServer,
  type TripleServerOptions,
  TripleService,
  TripleStream,
} from 'nestjs-triple';
import { map, type Observable } from 'rxjs';
import {
  Inventory,
  type InventoryController,
  type ListRequest,
  type Movement,
  type RestockSummary,
  type Stock,
  type StockRequest,
} from '../generated/shop/inventory';

@Injectable()
class Warehouse {
  private readonly quantities = new Map([
    ['pen', 12],
    ['pencil', 30],
    ['ink', 4],
  ]);

  get skus(): string[] {
    return [...this.quantities.keys()];
  }

  stockOf(sku: string): Stock {
    const quantity = this.quantities.get(sku);
    if (quantity === undefined) throw new NotFoundException(`No product "${sku}"`);
    return { sku, quantity };
  }

  change(sku: string, by: number): Stock {
    const quantity = this.stockOf(sku).quantity + by;
    if (quantity < 0) throw new TripleError(TripleCode.FAILED_PRECONDITION, `Not enough "${sku}" in stock`);
    this.quantities.set(sku, quantity);
    return { sku, quantity };
  }
}

@TripleService(Inventory)
class StockController implements InventoryController {
  constructor(private readonly warehouse: Warehouse) {}

  @TripleMethod()
  getStock({ sku }: StockRequest): Stock {
    return this.warehouse.stockOf(sku);
  }

  @TripleStream()
  *listStock({ skuPrefix }: ListRequest): Iterable<Stock> {
    for (const sku of this.warehouse.skus) if (sku.startsWith(skuPrefix)) yield this.warehouse.stockOf(sku);
  }

  @TripleStream()
  async restock(deliveries: TripleInbound<Movement>): Promise<RestockSummary> {
    const summary = { deliveries: 0, units: 0 };
    for await (const { sku, quantity } of deliveries) {
      this.warehouse.change(sku, quantity);
      summary.deliveries++;
      summary.units += quantity;
    }
    return summary;
  }

  @TripleStream()
  reserve(orders: TripleInbound<Movement>): Observable<Stock> {
    return orders.pipe(map(({ sku, quantity }) => this.warehouse.change(sku, -quantity)));
  }
}

@Module({ controllers: [StockController], providers: [Warehouse] })
class ProviderModule {}

export async function startProvider(
  options: TripleServerOptions,
): Promise<{ app: INestMicroservice; url: string }> {
  const strategy = new TripleServer(options);
  const app = await NestFactory.createMicroservice(ProviderModule, { strategy, logger: ['warn', 'error'] });
  await enableGracefulShutdown(app).listen();
  return { app, url: `127.0.0.1:${strategy.address().port}` };
}
