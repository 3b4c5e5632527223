import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { formatAddress } from '../../lib/protocol/address';
import {
  parseClientUrls,
  parseProviderUrl,
  parseProxyUrl,
  parseRegistryUrls,
  parseServerUrl,
} from '../../lib/protocol/urls';

const registries = (option) => parseRegistryUrls(option, { zookeeper: 2181, nacos: 8848 });
const parametersOf = ({ parameters }) => Object.fromEntries(parameters);
const PASTED =
  'dubbo://10.0.0.1:20880/com.shop.Users?anyhost=true&methods=find,save,remove&prefer.serialization=fastjson2,hessian2&token=a+b==&side=provider';

describe("a client's url", () => {
  it.each([
    ['a.example:1', 'a.example:1', {}],
    ['a.example', 'a.example:50051', {}],
    ['tri://a', 'a:50051', {}],
    ['GRPC://a', 'a:50051', {}],
    ['dubbo://a', 'a:20880', {}],
    ['http://a/', 'a:80', { authority: 'a' }],
    ['https://[::1]', '[::1]:443', { secure: true, authority: '[::1]' }],
    ['https://a:443', 'a:443', { secure: true }],
    ['grpcs://a', 'a:443', { secure: true, authority: 'a' }],
    [':7', 'localhost:7', {}],
    ['7', 'localhost:7', {}],
    [7, 'localhost:7', {}],
    ['\ufeff a:1\r\n', 'a:1', {}],
    ['my_host.:1', 'my_host.:1', {}],
    ['bücher.example:1', 'xn--bcher-kva.example:1', {}],
    ['::1', '[::1]:50051', {}],
    [':::50052', '[::]:50052', {}],
    ['[fe80::1%25eth0]:1', '[fe80::1%eth0]:1', {}],
    ['tri://2001:db8::1:2088/a.B', '[2001:db8::1]:2088', { path: 'a.B' }],
    ['a:1/com.shop.Users', 'a:1', { path: 'com.shop.Users' }],
    ['http://a:1/orders/v1/', 'a:1', { pathPrefix: '/orders/v1' }],
    ['http://a:1/订/50%/a%2Fb', 'a:1', { pathPrefix: '/%E8%AE%A2/50%25/a%2Fb' }],
    ['dns://a:1', 'a:1', { servername: 'a', authority: 'a:1' }],
    ['dns:a:1', 'a:1', { servername: 'a', authority: 'a:1' }],
    ['dns:/a:1', 'a:1', { servername: 'a', authority: 'a:1' }],
    ['dns:///a', 'a:50051', { servername: 'a', authority: 'a:50051' }],
    ['dns://10.0.0.2/a:1', 'a:1', { servername: 'a', authority: 'a:1', nameServer: '10.0.0.2:53' }],
    ['dns://[::1]:54/a:1', 'a:1', { servername: 'a', authority: 'a:1', nameServer: '[::1]:54' }],
    ['dns:53', 'dns:53', {}],
    ['unix:53', 'unix:53', {}],
    ['unix:///run/my app.sock', 'unix:/run/my app.sock', { socketPath: '/run/my app.sock' }],
    ['unix:app.sock', 'unix:app.sock', { socketPath: 'app.sock' }],
    ['unix-abstract:app', 'unix-abstract:app', { socketPath: '\0app' }],
  ])('%j is %s', (url, address, extras) => {
    const urls = parseClientUrls(url);
    const { scheme, host, port, parameters, ...rest } = urls[0];
    expect([urls.map(formatAddress), rest]).toEqual([[address], extras]);
  });

  it.each([
    ['a,b,dubbo://c', 'a:50051 b:50051 c:20880'],
    [' ,a:1 , b:2;; c:3，d:4\ne:5, ', 'a:1 b:2 c:3 d:4 e:5'],
    [['a:1,b:2', '', 3], 'a:1 b:2 localhost:3'],
    ['ipv4:10.0.0.1:1,10.0.0.2:2', '10.0.0.1:1 10.0.0.2:2'],
    ['ipv6:[::1]:1,[::2]:2', '[::1]:1 [::2]:2'],
    ['a:1?weight=2,b:2?weight=3, [::1]:3', 'a:1 b:2 [::1]:3'],
    ['unix:/a.sock , unix:/b.sock', 'unix:/a.sock unix:/b.sock'],
    ['tri://user:p,w;d@a:1,tri://b:2', 'a:1 b:2'],
    [`${PASTED}; ${PASTED.replace('.1:', '.2:')}`, '10.0.0.1:20880 10.0.0.2:20880'],
  ])('%j lists %s', (list, addresses) => {
    expect(parseClientUrls(list).map(formatAddress).join(' ')).toBe(addresses);
  });

  it('keeps the parameters of a URL from a log', () => {
    expect(parseClientUrls(`${PASTED} , `).map(parametersOf)).toEqual([
      {
        anyhost: 'true',
        methods: 'find,save,remove',
        'prefer.serialization': 'fastjson2,hessian2',
        token: 'a+b==',
        side: 'provider',
      },
    ]);
    expect(parametersOf(parseClientUrls('tri://me:pw@a?dubbo.tag=%E7%81%B0')[0])).toEqual({
      'dubbo.tag': '灰',
      username: 'me',
      password: 'pw',
    });
  });

  it.each([
    [' , ', 'is empty'],
    ['ftp://a', 'expected host:port, alone or after'],
    ['a:', 'the port must be'],
    ['a:undefined', 'the port must be'],
    ['a:65536', 'the port must be'],
    ['70000', 'the port must be'],
    ['tri://50051', 'a number is no host'],
    ['a:1,2', 'each port needs its host'],
    ['a：1', 'no host name can'],
    ['"a:1"', 'no host name can'],
    ['http://', 'names no host'],
    ['::1:8080', 'needs brackets'],
    ['[a]:1', 'must hold an IPv6 address'],
    ['https://me:pw@a', 'belong in the metadata option'],
    ['http://a/b#c', 'a fragment'],
    ['dns://resolver/a:1', 'must be an IP address'],
    ['unix://run/a.sock', 'unix:///absolute/path'],
    ['unix:', 'names no socket'],
    [`unix:/${'a'.repeat(107)}`, 'at most'],
  ])('%j is refused: %s', (url, reason) => {
    expect(() => parseClientUrls(url)).toThrow(reason);
  });
});

describe("a server's url", () => {
  it.each([
    [':7', '', 7],
    ['7', '', 7],
    [7, '', 7],
    ['0.0.0.0', '0.0.0.0', 50051],
    ['grpc://[::]:7, ', '::', 7],
    [-1, '', -1],
    ['tri://a-1:-1/', 'a-1', -1],
    ['[::1]:-1', '::1', -1],
    ['a-1', 'a-1', 50051],
  ])('%j is the host %j and port %i', (url, host, port) => {
    expect(parseServerUrl(url)).toMatchObject({ host, port });
  });

  it.each(['', 'a:1,b:2'])('%j is refused', (url) => {
    expect(() => parseServerUrl(url)).toThrow('one address');
  });

  it('may have the port -1, but no other below 0, and a client may not', () => {
    for (const url of ['a:-2', 'a:-10']) expect(() => parseServerUrl(url)).toThrow('the port must be');
    expect(() => parseClientUrls('a:-1')).toThrow('the port must be');
  });
});

describe("a registry's url", () => {
  it.each([
    ['zookeeper://a, b:2,?backup=c:3,[::1]', ['a:2181 b:2 c:3 [::1]:2181']],
    ['zookeeper://a:1,b:2, NACOS://c?group=x,y | nacos://d;', ['a:1 b:2', 'c:8848', 'd:8848']],
    [
      ['nacos://a', 'nacos://b'],
      ['a:8848', 'b:8848'],
    ],
  ])('%j has the servers %j', (option, servers) => {
    expect(registries(option).map((url) => url.servers.map(formatAddress).join(' '))).toEqual(servers);
  });

  it('has a path, and a form for logs', () => {
    expect(registries('zookeeper://me:pw@a:1,b:2/teams/x/?password=pw')).toMatchObject([
      { path: 'teams/x', shown: 'zookeeper://a:1,b:2' },
    ]);
    expect(registries('zookeeper://a?backup=b:2,c:3/teams/x')[0].path).toBe('teams/x');
  });

  it.each([
    ...['100%', '50%ab', '%zz%40', 'a%41', 'a%12', 'p@ss', 'a+b', 'a:b/c#d', 'a,b;c,', 'why?', '1/2'].map(
      (password) => [password, password],
    ),
    ['p%40ss%25%20%26', 'p@ss% &'],
    ['%E5%AF%86', '密'],
  ])('reads the password %j as %j, in either place', (typed, password) => {
    for (const url of [`nacos://me:${typed}@a:1?group=g`, `nacos://a:1?username=me&password=${typed}`])
      expect(registries(url)).toMatchObject([
        { credentials: { username: 'me', password }, servers: [{ host: 'a', port: 1 }] },
      ]);
  });
});

it("a provider's URL in a registry has no escapes, and never names a local socket", () => {
  expect(parametersOf(parseProviderUrl('tri://a:1/b.C?token=%40+,b:2'))).toEqual({ token: '%40+,b:2' });
  for (const url of ['unix:/a.sock', 'tri://:1']) expect(() => parseProviderUrl(url)).toThrow('no host');
});

it("a proxy's url", () => {
  expect(['a:3128', 'https://me:100%@a/'].map(parseProxyUrl)).toEqual([
    { host: 'a', port: 3128, secure: false },
    { host: 'a', port: 443, secure: true, credentials: { username: 'me', password: '100%' } },
  ]);
  expect(() => parseProxyUrl('socks5://a:1')).toThrow('Cannot read the proxy "socks5://a:1"');
});

it('no error shows a secret, whatever surrounds it', () => {
  const noise = fc.string({ unit: fc.constantFrom(...'@:/?#%,;=& 1a'), maxLength: 3 });
  const mistyped = fc
    .tuple(fc.constantFrom('nacos://', 'tri://', 'http://', 'ftp://', ''), noise, noise, fc.boolean())
    .map(([scheme, before, after, isParameter]) =>
      isParameter
        ? `${scheme}a:port?token=${before}SECRET${after}`
        : `${scheme}me:${before}SECRET${after}@a:port`,
    );
  const parsers = fc.constantFrom(
    parseClientUrls,
    parseServerUrl,
    parseProviderUrl,
    parseProxyUrl,
    registries,
  );
  const property = fc.property(mistyped, parsers, (url, parse) => {
    expect(() => parse(url)).toThrow(/^Cannot read the (?!.*SECRET)/);
  });
  fc.assert(property, { seed: 18, numRuns: 3000 });
});
