import { delimiter, join } from 'node:path';
import { Controller } from '@nestjs/common';
import { TripleMethod, TripleService } from 'nestjs-triple';
import { lastValueFrom } from 'rxjs';
import { expect, it } from 'vitest';
import { cli, scratch } from '../../cli/cli';
import { connect, serve } from '../../support/app';
import { typeErrors } from '../../support/type-check';
import { peerClasspath } from '../java/java-peer';
import { javaClasses } from '../support/build';

const USE = `
  import { javaInterface, TripleClient, type TripleHandlers, TripleMethod, TripleService, type TripleStub } from 'nestjs-triple';
  import { type ListenerStub, Prices } from './interop.callbacks.Prices';

  const prices = new TripleClient().getService(Prices);
  prices.watch('pen', { changed: (text) => text.length, offer: async ({ cents }, count) => BigInt(cents) * BigInt(count) });
  // @ts-expect-error
  prices.watch('pen', { changed() {}, offer: () => true });
  // @ts-expect-error
  prices.watch('pen', null);

  @TripleService(Prices)
  export class Generated {
    @TripleMethod() watch(name: string, listener: ListenerStub) {
      listener.offer({ sku: name }, 1, { timeout: 5 }).subscribe((total) => total.length);
      // @ts-expect-error
      listener.changed(5);
    }
  }

  const Listener = javaInterface('a.Listener', { changed: { params: ['String'] } });
  const Written = javaInterface('a.Prices', { watch: { params: ['int', 'a.Listener'], callbacks: { 1: Listener } } });
  const written = new TripleClient().getService(Written);
  written.watch(1, { changed: (text) => text.length });
  // @ts-expect-error
  written.watch(1, { changed: (text: number) => text });
  // @ts-expect-error
  written.watch('1', { changed() {} });
  export const inferred: TripleHandlers<typeof Written> = { watch: (count, listener) => listener.changed(count.toFixed()) };

  @TripleService(Written)
  export class WithOrdinaryStub implements TripleHandlers<typeof Written> {
    @TripleMethod() watch(_count: number, listener: TripleStub<typeof Listener>) {
      return listener.changed('');
    }
  }`;

it('generate --callback declares callbacks that pass strict tsc and can be called', async () => {
  const { folder, write } = scratch('callbacks');
  const classpath = await javaClasses(join(import.meta.dirname, 'java'), '3.3', await peerClasspath('3.3'));
  const flags = ['--callback', 'interop.callbacks.Listener', '--callback', 'a.Typo', '--out', folder];
  const { stdout, stderr } = await cli('generate', classpath.split(delimiter)[0], ...flags);
  expect(stderr).toBe('nestjs-triple: --callback a.Typo is not used: no method has such a parameter\n');
  expect(stdout.trim()).toBe(join(folder, 'interop.callbacks.Prices.ts'));
  expect(await typeErrors([write('use.ts', USE)])).toBe('');

  const { Prices } = await import(stdout.trim());
  const totals = [];
  @Controller()
  @TripleService(Prices)
  class PricesController {
    @TripleMethod() async watch(sku, listener) {
      totals.push(await lastValueFrom(listener.offer({ sku, cents: 21 }, 2)));
    }
  }
  const { url } = await serve(PricesController, { dubbo: true });
  const prices = connect(`dubbo://${url}`).getService(Prices);
  await lastValueFrom(prices.watch('pen', { offer: ({ cents }, count) => Number(cents) * count }));
  expect(totals).toEqual(['42']);
}, 400_000);
