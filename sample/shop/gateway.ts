import {
  Body,
  Controller,
  Get,
  type INestApplication,
  Inject,
  Module,
  Param,
  Post,
  UseFilters,
} from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { TripleClient, type TripleClientOptions, TripleExceptionFilter, TripleModule } from 'nestjs-triple';
import { type Observable, toArray } from 'rxjs';
import { type InventoryClient, type Movement, protoPath, type RestockSummary, type Stock } from './inventory';

@Controller()
@UseFilters(TripleExceptionFilter)
class ShopController {
  private readonly inventory: InventoryClient;

  constructor(@Inject('INVENTORY') client: TripleClient) {
    this.inventory = client.getService<InventoryClient>('shop.Inventory');
  }

  @Get('stock/:sku')
  one(@Param('sku') sku: string): Observable<Stock> {
    return this.inventory.getStock({ sku });
  }

  @Get('stock')
  all(): Observable<Stock[]> {
    return this.inventory.listStock({}).pipe(toArray());
  }

  @Post('deliveries')
  deliver(@Body() deliveries: Movement[]): Observable<RestockSummary> {
    return this.inventory.restock(deliveries);
  }

  @Post('orders')
  order(@Body() lines: Movement[]): Observable<Stock[]> {
    return this.inventory.reserve(lines).pipe(toArray());
  }
}

/** An HTTP application that is a consumer of the provider. */
export async function startGateway(options: TripleClientOptions): Promise<INestApplication> {
  @Module({
    imports: [TripleModule.register([{ name: 'INVENTORY', protoPath, timeout: 5000, ...options }])],
    controllers: [ShopController],
  })
  class GatewayModule {}

  const app = await NestFactory.create(GatewayModule, { logger: ['warn', 'error'] });
  await app.listen(0, '127.0.0.1');
  return app;
}
