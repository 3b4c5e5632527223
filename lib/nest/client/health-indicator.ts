import { firstValueFrom } from 'rxjs';
import { messageOf } from '../../protocol/triple-error';
import { HEALTH } from '../../services/health-service';
import type { TripleClient } from './triple-client';

/** Asks a provider's `grpc.health.v1` service, and answers as a Terminus health indicator does. `timeout` defaults to 1,000 ms. */
export async function checkTripleHealth<Key extends string>(
  key: Key,
  client: TripleClient,
  { service = '', timeout = 1000 }: { service?: string; timeout?: number } = {},
): Promise<Record<Key, { status: 'up' | 'down'; message?: string }>> {
  const asked = client.send<{ status: string | number }>(
    { service: HEALTH, method: 'Check' },
    { service },
    { timeout },
  );
  const message = await firstValueFrom(asked).then(({ status }) => String(status), messageOf);
  const result = message === 'SERVING' ? ({ status: 'up' } as const) : ({ status: 'down', message } as const);
  return { [key]: result } as Record<Key, typeof result>;
}
