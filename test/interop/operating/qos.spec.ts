import { TripleMethod, TripleService } from 'nestjs-triple';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { ask, exchange, type } from '../../qos/qos-client';
import { all, connect, failureOf, serve } from '../../support/app';
import { freePort } from '../../support/process';
import { eventually } from '../../support/time';
import { startZooKeeper } from '../registry/zookeeper';
import { GROUP, Hop, startJavaProvider, Stock } from './java-provider';

@TripleService(Hop)
class HopController {
  @TripleMethod() relay() {
    return {};
  }
}

@TripleService(Stock, { group: GROUP, version: '2.0.0' })
class StockController {
  @TripleMethod() count() {
    return 1;
  }
}

const FORM = { 'content-type': 'application/x-www-form-urlencoded' };
const MULTIPART = { 'content-type': 'multipart/form-data; boundary=b' };
const PATTERNS = [
  ...['interop.operating.Hop', 'interop.operating.Hop:null', 'Hop', '.*Hop', 'INTEROP.*', 'nothing|.*Hop'],
  ...[`${GROUP}/interop.operating.Stock:2.0.0`, 'interop.operating.Stock:2.0.0', 'interop.operating.Stock'],
  ...['a-group.*/.*', '(?!.*Hop)interop.*', ''],
];

/** Each is a request, with its headers and body. */
const REQUESTS = [
  ...['live', 'ready', 'startup', 'ls', 'live/', 'live/x', 'live?a=1', 'l%69ve'].map((path) => [
    `GET /${path}`,
  ]),
  ...['', 'LIVE', 'nothing', 'live/x/y', '/live'].map((path) => [`GET /${path}`]),
  ...['POST /ready', 'PUT /ready', 'POST /offline/x', 'POST /offline?a=nothing', 'POST /online'].map(
    (each) => [each],
  ),
  ...PATTERNS.flatMap((pattern) => [
    [`GET /offline?service=${encodeURIComponent(pattern)}`],
    ['GET /online'],
  ]),
  ['GET /offline/.*Hop'],
  ['GET /offline?a=.*Stock.*&b=nothing'],
  ['GET /online?a=nothing&b=.*'],
  ['POST /online', { headers: FORM, body: 'any=.*Stock%3A2.0.0' }],
  [
    'POST /online',
    { headers: MULTIPART, body: '--b\r\nContent-Disposition: form-data; name="a"\r\n\r\n.*Hop\r\n--b--\r\n' },
  ],
  ...['offline', 'offline', 'online?.*Hop', 'online', 'online', 'gracefulShutdown', 'online'].map((path) => [
    `GET /${path}`,
  ]),
];

const LINES = [
  ...[
    'live',
    '  ready ',
    '',
    'startup now',
    'nothing at all',
    'Live',
    'offline nothing',
    'offline .*Hop',
    'ls',
    'ready',
  ],
  ...[
    'offline',
    'ready',
    'online a-group.*/.*',
    'ready',
    'gracefulShutdown',
    'ready',
    'live',
    'online',
    'ready',
  ],
];

/** Java also lists its own metadata service. */
const withoutInternalRows = (table) => table.replace(/^\|\s*DubboInternal.*\n.*\n/gm, '');

let zookeeper;
beforeAll(async () => {
  zookeeper = await startZooKeeper();
  return () => zookeeper.stop();
});

describe.each(['a registry', 'no registry'])('QoS with %s', (kind) => {
  let java, nest, ports;
  const registry = () => (kind === 'a registry' ? zookeeper.url : undefined);

  beforeAll(async () => {
    java = await startJavaProvider(registry() ?? 'N/A', ['tri']);
    ports = [java.qos, await freePort()];
    nest = await serve([HopController, StockController], {
      qos: { host: '127.0.0.1', port: ports[1] },
      registry: registry(),
      application: 'nest-provider',
      withdrawalDelay: 0,
    });
  });
  afterAll(() => Promise.all([java?.stop(), nest?.app.close()]));

  /** What a request has left behind: readiness, the table, and the services whose URLs are in ZooKeeper. */
  async function stateOf(qos, port) {
    const listed = [];
    for (const { name } of registry() ? [Hop, Stock] : []) {
      const urls = await zookeeper.children(`/dubbo/${name}/providers`);
      if (urls.some((url) => decodeURIComponent(url).includes(`:${port}/`))) listed.push(name);
    }
    return [await ask(qos, 'GET /ready'), withoutInternalRows(await ask(qos, 'GET /ls')), listed];
  }

  it('answers HTTP as Java does, with the same effects', async () => {
    const seen = new Set();
    for (const [request, options] of REQUESTS) {
      const [theirs, ours] = await Promise.all(
        [java.ports.tri, nest.port].map(async (port, index) => [
          withoutInternalRows(await ask(ports[index], request, options)),
          ...(await stateOf(ports[index], port)),
        ]),
      );
      expect(ours, request).toEqual(theirs);
      seen.add(String(theirs.at(-1)));
    }
    expect(seen.size).toBe(registry() ? 4 : 1);
  });

  it('answers lines as Java does', async () => {
    const [theirs, ours] = await Promise.all(ports.map((port) => type(port, LINES)));
    expect(theirs).toHaveLength(LINES.length + 1);
    expect(ours).toEqual(theirs.map(withoutInternalRows));
  });

  it('fails a bad pattern as Java does, in other words', async () => {
    for (const port of ports) {
      expect(await ask(port, 'GET /offline?a=(')).toMatch(/^500 ./);
      expect((await type(port, ['offline (']))[0]).toMatch(
        /^offline \( :fail to execute commandContext by ./,
      );
    }
  });

  it('answers a script that closes its side before the registry has answered', async () => {
    for (const port of ports)
      expect(await exchange(port, 'offline\nonline\n')).toBe('OK\r\ndubbo>'.repeat(2));
  });

  it("answers telnet's Ctrl-C as Java does", async () => {
    for (const port of ports)
      expect(await exchange(port, '\xff\xf4\xff\xfd\x06')).toBe('\xff\xfc\x06\r\ndubbo>');
  });

  if (kind === 'a registry')
    it('takes one service from consumers that find the instance, and gives it back', async () => {
      const client = connect(undefined, { registry: registry(), migration: 'FORCE_APPLICATION' });
      const providedBy = 'nest-provider';
      const hop = client.getService(Hop, { providedBy });
      const stock = client.getService(Stock, { providedBy, group: GROUP, version: '2.0.0' });
      await eventually(async () => expect(await all(hop.relay(''))).toEqual([{}]));
      await ask(ports[1], 'GET /offline/.*Hop');
      await eventually(async () => expect((await failureOf(hop.relay(''))).message).toMatch(/no provider/i));
      expect(await all(stock.count())).toEqual([1]);
      await ask(ports[1], 'GET /online/.*Hop');
      await eventually(async () => expect(await all(hop.relay(''))).toEqual([{}]));
    });
});
