import { firstValueFrom, type Observable } from 'rxjs';
import { remoteMethod, remoteService } from '../../client/remote-method';
import { TripleCode } from '../../protocol/triple-code';
import { messageOf, TripleError } from '../../protocol/triple-error';
import { HEALTH } from '../../services/health-service';
import { TripleClient } from './triple-client';

/**
 * Asks a provider's `grpc.health.v1` service, and answers as a Terminus health indicator does. With a registry, it asks
 * the providers of `service`, or without one those of every stub made so far. `timeout` defaults to 1,000 ms.
 */
export async function checkTripleHealth<Key extends string>(
  key: Key,
  client: TripleClient,
  { service = '', timeout = 1000 }: { service?: string; timeout?: number } = {},
): Promise<Record<Key, { status: 'up' | 'down'; message?: string }>> {
  const schema = HEALTH.schema({});
  const consumer = TripleClient.consumerOf(client);
  const checked =
    consumer?.checkProviders(service, timeout, (callProvider) => {
      const check = remoteMethod(remoteService(schema, {}, consumer.options), schema.methods[0]);
      const replies = callProvider({ method: check, request: { service }, options: { timeout } });
      return expectServing(replies).catch(passIfUnimplemented);
    }) ?? expectServing(client.send({ service: HEALTH, method: 'Check' }, { service }, { timeout }));
  const result = await checked.then(
    () => ({ status: 'up' }) as const,
    (error) => ({ status: 'down', message: messageOf(error) }) as const,
  );
  return { [key]: result } as Record<Key, typeof result>;
}

async function expectServing(replies: Observable<unknown>): Promise<void> {
  const { status } = (await firstValueFrom(replies)) as { status: string };
  if (status !== 'SERVING') throw new Error(status);
}

/** A listed provider that has no health service has still answered. gRPC's own clients take it as healthy too. */
function passIfUnimplemented(error: unknown): void {
  if (!(error instanceof TripleError) || error.code !== TripleCode.UNIMPLEMENTED) throw error;
}
