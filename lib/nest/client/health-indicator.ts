import { firstValueFrom, type Observable } from 'rxjs';
import { remoteMethod, remoteService } from '../../client/remote-method';
import { TripleCode } from '../../protocol/triple-code';
import { messageOf, TripleError } from '../../protocol/triple-error';
import { HEALTH } from '../../services/health-service';
import { TripleClient } from './triple-client';

/**
 * Checks a provider through its `grpc.health.v1` service, and returns the result as a Terminus health
 * indicator does. A failure gives the status `down`, and does not reject.
 *
 * With a registry or a resolver, it asks up to eight providers of the service, and is `up` if any of them is
 * serving. A listed provider without a health service counts as `up` if it answers.
 *
 * Over dubbo://, a provider is `up` if it has answered on a connection that is still open.
 *
 * @param key - The name of this check in the result.
 *
 * @example
 * ```ts
 * import type { HealthCheckService } from '@nestjs/terminus';
 * import { checkTripleHealth, type TripleClient } from 'nestjs-triple';
 *
 * function check(health: HealthCheckService, client: TripleClient) {
 *   return health.check([() => checkTripleHealth('greeter', client, { service: 'demo.Greeter' })]);
 * }
 * ```
 */
export async function checkTripleHealth<Key extends string>(
  key: Key,
  client: TripleClient,
  {
    service = '',
    timeout = 1000,
  }: {
    /**
     * The full name of the service to check. Default: with `url`, the whole server; with a registry or a
     * resolver, every service that has a stub.
     */
    service?: string;
    /** How long to wait for an answer before the result is `down`, in ms. Default: 1,000. */
    timeout?: number;
  } = {},
): Promise<
  Record<
    Key,
    {
      /** Whether a provider is serving. */
      status: 'up' | 'down';
      /** Why the status is `down`. */
      message?: string;
    }
  >
> {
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

/**
 * Treats UNIMPLEMENTED as healthy, as gRPC's clients do. The provider has no health service, but it has
 * answered.
 */
function passIfUnimplemented(error: unknown): void {
  if (!(error instanceof TripleError) || error.code !== TripleCode.UNIMPLEMENTED) throw error;
}
