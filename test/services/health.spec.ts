import { TripleCode, TripleHealth } from 'nestjs-triple';
import { tap } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { all, connect, failureOf, serve } from '../support/app';
import { EchoController } from '../support/echo-controller';
import { eventually } from '../support/time';

const protoSource = `syntax = "proto3"; package grpc.health.v1;
  message Question { string service = 1; }
  message Answer { enum Status { UNKNOWN = 0; SERVING = 1; NOT_SERVING = 2; SERVICE_UNKNOWN = 3; } Status status = 1; }
  service Health { rpc Check(Question) returns (Answer); rpc Watch(Question) returns (stream Answer); }`;
const healthAt = (url) => connect(url, { protoSource }).getService('grpc.health.v1.Health');

describe('the health service', () => {
  it('is on by default, and knows the served services', async () => {
    const health = healthAt((await serve(EchoController)).url);
    for (const service of ['', 'test.Echo'])
      expect(await all(health.check({ service }))).toEqual([{ status: 'SERVING' }]);
    expect((await failureOf(health.check({ service: 'other' }))).code).toBe(TripleCode.NOT_FOUND);
    expect(
      (await failureOf(healthAt((await serve(EchoController, { health: false })).url).check({}))).code,
    ).toBe(TripleCode.UNIMPLEMENTED);
  });

  it('is set from a provider, and tells watchers of shutdown without holding it up', async () => {
    const health = new TripleHealth();
    const { url, app } = await serve(
      EchoController,
      { health, gracePeriod: 600_000 },
      { providers: [{ provide: TripleHealth, useValue: health }] },
    );
    const seen = [];
    const watched = all(
      healthAt(url)
        .watch({ service: 'db' })
        .pipe(tap(({ status }) => seen.push(status))),
    );
    await eventually(() => expect(seen).toEqual(['SERVICE_UNKNOWN']));
    for (const status of ['NOT_SERVING', 'SERVING', 'SERVING']) app.get(TripleHealth).set('db', status);
    await app.close();
    await watched;
    expect(seen).toEqual(['SERVICE_UNKNOWN', 'NOT_SERVING', 'SERVING', 'NOT_SERVING']);
  });
});
