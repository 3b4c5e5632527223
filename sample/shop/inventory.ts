import { join } from 'node:path';
import type { TripleInbound, TripleSource } from 'nestjs-triple';
import type { Observable } from 'rxjs';

export const protoPath = join(__dirname, 'inventory.proto');

export interface Stock {
  sku: string;
  quantity: number;
}

export type Movement = Stock;

export interface RestockSummary {
  deliveries: number;
  units: number;
}

export interface InventoryClient {
  getStock(request: { sku: string }): Observable<Stock>;
  listStock(request: { skuPrefix?: string }): TripleInbound<Stock>;
  restock(deliveries: TripleSource<Movement>): Observable<RestockSummary>;
  reserve(orders: TripleSource<Movement>): TripleInbound<Stock>;
}
