import {
  Body,
  Controller,
  Get,
  type INestApplication,
  Module,
  Param,
  Post,
  UseFilters,
} from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import {
  InjectTripleService,
  type TripleClientOptions,
  TripleExceptionFilter,
  TripleModule,
  type TriplePromiseStub,
} from 'nestjs-triple';
import { type Observable, toArray } from 'rxjs';
import { Inventory, type Movement, type RestockSummary, type Stock } from '../generated/shop/inventory';

@Controller()
@UseFilters(TripleExceptionFilter)
class ShopController {
  constructor(
    @InjectTripleService(Inventory, { promises: true })
    private readonly inventory: TriplePromiseStub<typeof Inventory>,
  ) {}

  @Get('stock/:sku')
  one(@Param('sku') sku: string): Promise<Stock> {
    return this.inventory.getStock({ sku });
  }

  @Get('stock')
  all(): Observable<Stock[]> {
    return this.inventory.listStock({}).pipe(toArray());
  }

  @Post('deliveries')
  deliver(@Body() deliveries: Movement[]): Promise<RestockSummary> {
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
    imports: [TripleModule.register({ services: [Inventory], timeout: 5000, ...options })],
    controllers: [ShopController],
  })
  class GatewayModule {}

  const app = await NestFactory.create(GatewayModule, { logger: ['warn', 'error'] });
  await app.listen(0, '127.0.0.1');
  return app;
}
