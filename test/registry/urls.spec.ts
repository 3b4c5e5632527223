import { Logger } from '@nestjs/common';
import { TripleMethod, TripleService } from 'nestjs-triple';
import { expect, it, vi } from 'vitest';
import { closeAfterTest, connect, failureOf, serve } from '../support/app';
import { freePort } from '../support/process';

@TripleService('test.Echo')
class Echo {
  @TripleMethod() unary() {}
}

it.each([
  [{ registry: 'consul://user:secret@127.0.0.1:8500' }, 'zookeeper://host:port or nacos://host:port'],
  [{ registry: 'nacos://user:secret@127.0.0.1:8848?timeout=soon' }, 'timeout must be a number of ms'],
  [{ registry: 'nacos://user:secret@127.0.0.1:8848?register=no' }, 'register must be true or false'],
  [{ registry: 'zookeeper://user:secret@127.0.0.1:port' }, 'the port must be a number'],
  [{ registry: 'zookeeper://user:secret@127.0.0.1?subscribe=false' }, 'without subscribe=false'],
  [
    { registry: 'zookeeper://127.0.0.1', configCenter: 'nacos://user:secret@127.0.0.1;nacos://127.0.0.2' },
    'configCenter takes one URL',
  ],
])('a client refuses %o without repeating the password', (options, cause) => {
  expect(() => connect(undefined, options)).toThrow(cause);
  expect(() => connect(undefined, options)).not.toThrow('secret');
});

it('warns once of the parameters that it does not read, and shows none of their values', async () => {
  const warn = vi.spyOn(Logger.prototype, 'warn').mockImplementation(() => undefined);
  closeAfterTest(() => warn.mockRestore());
  const registry =
    'zookeeper://127.0.0.1?group=a&secretKey=hidden&contextPath=/b&username=c&password=half&tail';
  await connect(undefined, { registry }).close();
  expect(warn.mock.calls).toEqual([
    [
      'These parameters of ZooKeeper at 127.0.0.1:2181 are not read, and have no effect: "secretKey", "contextPath", …',
    ],
  ]);
});

it('tells a caller that the registry cannot be reached', async () => {
  const port = (await freePort()) - 1000;
  const echo = connect(undefined, { registry: `NACOS://127.0.0.1:${port}?timeout=1000` }).getService(
    'test.Echo',
  );
  expect((await failureOf(echo.unary({}))).message).toMatch(
    /Cannot reach Nacos at 127.0.0.1:\d+ .*ECONNREFUSED/,
  );
});

it.each([
  [{ tag: 'a b' }, 'The dubbo.tag "a b" cannot go in a Dubbo URL'],
  [{ application: 'a,b' }, 'The application "a,b" cannot go'],
  [{ parameters: { note: 'a&weight=0' } }, 'The note "a&weight=0" cannot go'],
  [{ parameters: { 'a=b': 'c' } }, 'The parameter "a=b" cannot go'],
  [{ token: 'top&secret' }, 'The token cannot go'],
])('a server refuses to publish %o', async (options, cause) => {
  const registry = `zookeeper://127.0.0.1:${await freePort()}`;
  expect((await failureOf(serve(Echo, { registry, application: 'app', ...options }))).message).toContain(
    cause,
  );
});
