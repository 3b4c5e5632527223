import { Test } from '@nestjs/testing';
import { InjectTripleService, TripleCode, TripleError, TripleInbound, TripleModule } from 'nestjs-triple';
import { isObservable } from 'rxjs';
import { expect, it } from 'vitest';
import { Catalog, CatalogController } from '../schema/java/catalog';
import { all, closeAfterTest, failureOf, serve, serveEcho } from '../support/app';
import { EchoController } from '../support/echo-controller';
import { controllerOf } from '../support/kinds';
import { eventually, never } from '../support/time';

async function promiseStub(controller) {
  return (await serveEcho(controller)).client.getService('test.Echo', { promises: true });
}

it('single replies are promises, and streams stay as they are', async () => {
  const echo = await promiseStub(EchoController);
  expect(await echo.unary({ text: 'a' })).toMatchObject({ text: 'a' });
  expect(await echo.Unary({ text: 'b' })).toMatchObject({ text: 'b' });
  expect(await echo.clientStream([{ text: 'a' }, { text: 'b' }])).toHaveProperty('text');
  const replies = echo.bidi([{ text: 'c' }]);
  expect(replies).toBeInstanceOf(TripleInbound);
  expect(await all(replies)).toMatchObject([{ text: 'c' }]);
});

it('an ordinary stub does not become thenable', async () => {
  const call = (await serveEcho(EchoController)).echo.unary({});
  expect([isObservable(call), 'then' in call]).toEqual([true, false]);
});

it('the call is sent without being awaited, and its signal cancels it', async () => {
  let served;
  const echo = await promiseStub(controllerOf((_note, context) => ((served = context.signal), never())));
  const aborter = new AbortController();
  const call = echo.unary({}, { signal: aborter.signal });
  await eventually(() => expect(served).toBeDefined());
  aborter.abort();
  expect((await failureOf(call)).code).toBe(TripleCode.CANCELLED);
  await eventually(() => expect(served.aborted).toBe(true));
});

it('a status, a bad request and a bad option all reject', async () => {
  const echo = await promiseStub(controllerOf(() => Promise.reject(new TripleError(TripleCode.NOT_FOUND))));
  expect((await failureOf(echo.unary({}))).code).toBe(TripleCode.NOT_FOUND);
  expect((await failureOf(echo.unary({ text: 5 }))).code).toBe(TripleCode.INVALID_ARGUMENT);
  expect((await failureOf(echo.unary({}, { retries: 'many' }))).message).toContain('retries');
});

it('a listed service can be injected in both forms', async () => {
  class Both {
    constructor(
      @InjectTripleService(Catalog, { promises: true }) readonly promising,
      @InjectTripleService(Catalog) readonly ordinary,
    ) {}
  }
  const { url } = await serve(CatalogController);
  const imports = [TripleModule.register({ url, services: [Catalog] })];
  const module = await Test.createTestingModule({ imports, providers: [Both] }).compile();
  closeAfterTest(() => module.close());
  expect(await module.get(Both).promising.pickBoth('x', 5)).toBe('both x 5');
  expect(await all(module.get(Both).ordinary.pickBoth('x', 5))).toEqual(['both x 5']);
});
