import { Logger } from '@nestjs/common';
import { TripleClient, TripleCode, TripleMethod, TripleServer, TripleService } from 'nestjs-triple';
import { delay, firstValueFrom, of } from 'rxjs';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { CLIENT } from '../../lib/nest/options/client-tables';
import { SERVER } from '../../lib/nest/options/server-tables';
import { connect, ECHO_PROTO, failureOf, serve } from '../support/app';

@TripleService('test.Echo')
class Slow {
  @TripleMethod() unary({ data }) {
    return of({ count: data.length }).pipe(delay(20));
  }
}

const SIDES = {
  server: { table: SERVER, create: (options) => new TripleServer(options) },
  client: { table: CLIENT, create: (options) => new TripleClient(options) },
};
const words = (text) => text.split(/\s+/);
const FLAGS =
  words(`keepCase tagValues strict governance requireProtocolVersion propagation dubbo cors health rest javaRoutes openapi reflection
  telemetry sticky idempotent waitForReady forceTag ejection accessLog shedLoad qos`);
const TIME_LIMITS =
  words(`timeout handshakeTimeout requestTimeout idleTimeout maxConnectionAge maxConnectionAgeGrace
  keepaliveInterval keepaliveTimeout connectTimeout dnsRefreshInterval attemptTimeout slowCall`);
const AMOUNTS =
  words(`maxBufferedBytes maxTotalBufferedBytes compressionThreshold gracePeriod maxReceivingBytes streamResetBurst
  streamResetRate weight warmup withdrawalDelay retries retryDelay forks maxReconnectDelay maxQueuedCalls drainDelay`);
const CAPACITIES =
  words(`maxMessageBytes maxHeaderBytes streamWindow connectionWindow maxDepth maxConcurrentCalls
  maxConcurrentStreams maxConnections connections`);
const LABELS = words('url tag hashKey');

function warnings() {
  const warn = vi.spyOn(Logger.prototype, 'warn').mockImplementation(() => undefined);
  onTestFinished(() => warn.mockRestore());
  return warn.mock.calls;
}

describe.each(Object.keys(SIDES))('every option of a %s', (side) => {
  const { table, create } = SIDES[side];
  const names = Object.keys(table);
  const among = (list) => names.filter((name) => list.includes(name));
  const read = (name, value) => table[name].read(value, { name });

  it('refuses a value of the wrong type by name', () => {
    for (const name of names) {
      const wrong = [
        NaN,
        -1.5,
        name === 'metadata' ? true : [Symbol()],
        ['fallback', 'loadBalance', 'merger', 'nacosCredentials'].includes(name) ? {} : () => undefined,
      ];
      for (const value of wrong) expect(() => create({ [name]: value }), name).toThrow(name);
    }
  });

  it('reads its text form as meant, or refuses it by name', () => {
    for (const name of among(FLAGS)) {
      expect(
        ['false', 'FALSE', '0', 'off', ' true ', '1', ''].map((text) => read(name, text)),
        name,
      ).toEqual([false, false, false, false, true, true, undefined]);
      expect(() => create({ [name]: 'maybe' })).toThrow(name);
    }
    for (const name of among([...TIME_LIMITS, ...AMOUNTS, ...CAPACITIES])) {
      expect(
        ['5000', '5000\r', ''].map((text) => read(name, text)),
        name,
      ).toEqual([5000, 5000, undefined]);
      create({ [name]: '5000' });
      for (const text of ['5s', '5,000', '0x10', '-1']) expect(() => create({ [name]: text })).toThrow(name);
    }
  });

  it('takes 0 as no limit, as an amount or as off, or refuses it by name', () => {
    for (const name of among(TIME_LIMITS)) expect(read(name, 0), name).toBe(Infinity);
    const accepted = [...TIME_LIMITS, ...AMOUNTS, ...FLAGS, ...LABELS, 'tls', 'registry'];
    for (const name of names.filter((each) => each !== 'url')) {
      if (accepted.includes(name)) create({ [name]: 0 });
      else expect(() => create({ [name]: 0 }), name).toThrow(name);
    }
  });

  it('that is misspelt gets a warning with the nearest', () => {
    const logged = warnings();
    create({ protopath: ECHO_PROTO, maxMessageSize: 5, unset: undefined });
    expect(logged).toEqual([
      [expect.stringMatching(/"protopath".*nearest is protoPath$/)],
      [expect.stringMatching(/"maxMessageSize".*nearest is maxMessageBytes$/)],
    ]);
  });

  it('whose letters only happen to spell ssl or tls gets a warning', () => {
    const logged = warnings();
    create({ accessLevel: 1, accesslog: true, addressList: [], ttlSeconds: 5 });
    expect(logged).toHaveLength(4);
  });

  it.each(
    words(`credentials ssl TLS useTls useSSL USE_SSL mTLS secure cert rootCerts certChain privateKey caFile
    requestCert rejectUnauthorized`),
  )('that implies security is refused: %s', (name) => {
    expect(() => create({ [name]: {} })).toThrow(`"${name}" is not known, and secures nothing`);
  });

  it('keeps a misplaced secret out of its error', () => {
    expect(() => create({ maxDepth: 'zookeeper://me:secret@host' })).toThrow(/got other text$/);
    expect(() => create({ configCenter: 'zookeeper://127.0.0.1' })).toThrow(
      'configCenter needs the option registry',
    );
  });
});

it('a call that is given two sets of options uses both', async () => {
  const echo = connect((await serve(Slow)).url).getService('test.Echo');
  for (const both of [
    [{ timeout: 1 }, { retries: 0 }],
    [{ retries: 0 }, { timeout: 1 }],
  ])
    expect((await failureOf(echo.unary({}, ...both))).code).toBe(TripleCode.DEADLINE_EXCEEDED);
});

describe('options from the environment', () => {
  it('switch features off', async () => {
    const { url } = await serve(Slow, { reflection: 'false', cors: 'false', tls: 'false', health: 'false' });
    const post = (path) =>
      fetch(`http://${url}/${path}`, {
        method: 'POST',
        headers: { 'content-type': 'application/json', origin: 'http://a.test' },
      });
    for (const path of [
      'grpc.reflection.v1.ServerReflection/ServerReflectionInfo',
      'grpc.health.v1.Health/Check',
    ]) {
      const response = await post(path);
      expect([response.headers.get('access-control-allow-origin'), await response.text()]).toEqual([
        null,
        expect.stringContaining('Unknown service'),
      ]);
    }
    const echo = connect(url, { tls: 'false' }).getService('test.Echo', { timeout: '1' });
    expect((await failureOf(echo.unary({}))).code).toBe(TripleCode.DEADLINE_EXCEEDED);
  });

  it('are read inside other options too', async () => {
    const { url } = await serve(Slow, {
      cors: { origin: 'http://a.test, http://b.test', credentials: 'false', maxAge: '60' },
    });
    const { headers } = await fetch(`http://${url}/test.Echo/Unary`, {
      method: 'OPTIONS',
      headers: { origin: 'http://b.test', 'access-control-request-method': 'POST' },
    });
    expect(
      ['allow-origin', 'allow-credentials', 'max-age'].map((name) => headers.get(`access-control-${name}`)),
    ).toEqual(['http://b.test', null, '60']);
    expect(SERVER.tls.read({ key: 'k', requestCert: 'true' }, {})).toEqual({ key: 'k', requestCert: true });
    expect(() => new TripleServer({ tls: 'true' })).toThrow('The option tls must be');
    expect(() => new TripleServer({ advertise: { port: 'http' } })).toThrow('advertise.port');
    expect(() => TripleService('test.Echo', { timeout: 'soon' })(class {})).toThrow('The option timeout');
  });

  it('with every time limit at 0 limit nothing', async () => {
    const zeros = (table) =>
      Object.fromEntries(TIME_LIMITS.filter((name) => name in table).map((name) => [name, '0']));
    const { url } = await serve(Slow, zeros(SERVER));
    const echo = connect(url, zeros(CLIENT)).getService('test.Echo');
    expect((await firstValueFrom(echo.unary({ data: Buffer.alloc(2 ** 21) }))).count).toBe(2 ** 21);
  });
});
