import { mkdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { cli, scratch } from '../../cli/cli';
import { ROOT } from '../../support/docs';
import { run } from '../../support/process';
import { typeErrors } from '../../support/type-check';
import { JVM_FLAGS } from '../support/build';
import { peerClasspath } from './java-peer';

const { folder, write } = scratch('java-types');
const IMPORTS = [
  'java.io',
  'java.util',
  'com.fasterxml.jackson.annotation',
  'org.apache.dubbo.common.stream',
];

/** By package: its top-level declarations. */
const SOURCES = {
  'com.acme': readFileSync(join(ROOT, 'docs/java.md'), 'utf8')
    .match(/```java\n([^]*?)```/)[1]
    .split('\n\n')
    .slice(1),
  'shop.common': [
    'public class Result<T> implements Serializable { public int code; public T data; public Map<T, List<T>> index; }',
    'public class Base implements Serializable { public long id; public Object extra; }',
    'public class Unrelated extends Base {}',
    'public class Item implements Serializable { public double weight; }',
    'public interface Code extends Serializable { int number(); }',
    'public interface Store<T> { T load(long id); }',
    'public interface Constants { int LIMIT = 5; }',
    'public @interface Audited { String value(); }',
  ],
  'shop.orders': [
    `public interface Orders extends shop.common.Store<Order> {
      shop.common.Result<List<Order>> search(String text, int in);
      Order save(Order order);
      default int count(Payment payment) { return helper(); }
      private int helper() { return 0; }
    }`,
    `public class Order extends shop.common.Base {
      public String extra; public List<Item> items; public shop.common.Item parcel; public Status status; public shop.common.Code code;
      public Payment payment; public Tree tree; public Marker<String> marker; public OrderInput form; public Map<Item, Date> due;
    }`,
    'public class Rush extends Order { public int hours; }',
    'public class Item implements Serializable { public String sku; }',
    'public class OrderInput implements Serializable { public String text; }',
    'public class Tree extends HashMap<String, Tree> {}',
    'public class Marker<T> implements Serializable {}',
    'public enum Status implements shop.common.Code { OPEN, PAID; public int number() { return 0; } }',
    'public interface Payment { long total(); }',
    'public class Card implements Payment, Serializable { public String last4; public long total() { return 0; } }',
    'public class Cash implements Payment, Serializable { public long change; public long total() { return 0; } }',
    'public class PaymentBean implements Payment { Thread worker; public long total() { return 0; } }',
  ],
  'shop.stock': ['public interface Stock { shop.orders.Order reserve(shop.orders.Status status); }'],
};

const jar = (name) => join(folder, `${name}.jar`);

async function generate(out, ...args) {
  const { stdout, stderr, code } = await cli('generate', ...args, '--out', join(folder, out));
  const files = stdout.split('\n').filter(Boolean);
  return { files, stderr, code, names: files.map((file) => relative(join(folder, out), file)) };
}

beforeAll(async () => {
  const files = Object.entries(SOURCES).flatMap(([name, declarations]) =>
    declarations.map((source) => {
      const path = `${name}/${/(?:class|interface|enum) (\w+)/.exec(source)[1]}.java`;
      mkdirSync(join(folder, dirname(path)), { recursive: true });
      return write(
        path,
        `package ${name};\n${IMPORTS.map((each) => `import ${each}.*;`).join('')}\n${source}`,
      );
    }),
  );
  const [flags, classes] = [JVM_FLAGS.map((flag) => `-J${flag}`), join(folder, 'classes')];
  await run('javac', [
    ...flags,
    '-parameters',
    '-proc:none',
    '-cp',
    await peerClasspath('3.3'),
    '-d',
    classes,
    ...files,
  ]);
  const contents = { 'user-api': ['com'], common: ['shop/common'], shop: ['shop/orders', 'shop/stock'] };
  for (const [name, parts] of Object.entries(contents))
    await run('jar', [...flags, 'cf', jar(name), ...parts.flatMap((part) => ['-C', classes, part])]);
});

it("the manual's jar gives the module that its samples are compiled against", async () => {
  const { files, names, stderr } = await generate('manual', jar('user-api'));
  expect([names, stderr]).toEqual([['com.acme.UserService.ts'], '']);
  await expect(readFileSync(files[0], 'utf8')).toMatchFileSnapshot('../../cli/fixtures/manual-module.ts.txt');
});

describe('generate', () => {
  it('finds the services in jars and in a folder, and a pattern narrows them', async () => {
    const services = ['shop.orders.Orders.ts', 'shop.stock.Stock.ts'];
    expect(await generate('all', jar('shop'), jar('common'))).toMatchObject({ names: services, stderr: '' });
    const classes = join(folder, 'classes');
    expect((await generate('all', classes)).names).toEqual(['com.acme.UserService.ts', ...services]);
    expect((await generate('all', classes, '--interface', 'shop.st*')).names).toEqual([services[1]]);
    expect(await generate('all', classes, '--interface', 'shop.common.*')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('No interface that matches shop.common.*'),
    });
  });

  it('names each class that no input holds, once', async () => {
    const { stderr, names } = await generate('partial', jar('shop'));
    expect(names).toEqual(['shop.stock.Stock.ts']);
    expect(stderr.match(/(?<=^nestjs-triple: )\S+ is \w+/gm)).toEqual([
      'shop.orders.Orders is left',
      'shop.common.Item is in',
      'shop.common.Code is in',
      'shop.common.Base is in',
    ]);
  });

  it('exports each class once as a named type, under the strictest tsc', async () => {
    const { files } = await generate('types', jar('shop'), jar('common'));
    const nullable = await generate(
      'nullable',
      jar('shop'),
      jar('common'),
      '--nullable',
      '--longs',
      'bigint',
    );
    const [orders, stock] = files.map((file) => readFileSync(file, 'utf8'));
    expect(orders).toContain('argsInput: [text: string | null, in_: number];');
    expect(orders).not.toMatch(/Unrelated|PaymentBean|helper/);
    expect(stock).not.toContain('export interface');
    const use = write(
      'use.ts',
      `import type { Observable } from 'rxjs';
      import * as orders from './types/shop.orders.Orders.js';
      import * as stock from './types/shop.stock.Stock.js';
      import type * as nullable from './nullable/shop.orders.Orders.js';
      type Same<A, B> = [A, B] extends [B, A] ? true : false;
      declare const client: orders.OrdersClient;
      export const found: Observable<orders.Result<orders.Order[]>> = client.search('pen', 1);
      export const checks: [true, true, true, true, true, true, true, true, true] = [] as unknown as [
        Same<stock.Order, orders.Order>,
        Same<orders.Order['extra' | 'id'], string>,
        Same<orders.Order['items'][0]['sku'], string>,
        Same<orders.Order['parcel'], orders.common_Item>,
        Same<orders.Order['code'], 'OPEN' | 'PAID'>,
        Same<orders.Order['due'], Map<orders.Item, Date>>,
        Same<orders.Result<string>['index'], { [key: string]: string[] }>,
        Same<nullable.Order['items'], Array<nullable.Item | null> | null>,
        Same<nullable.Order['id'], bigint>,
      ];
      export const last4 = ({ payment }: orders.Rush) => (payment.$class === 'shop.orders.Card' ? payment.last4 : '');
      export const controller: orders.OrdersController = { save: (order: orders.Order): orders.Order_Input => order };
      client.save({ status: stock.Status.PAID, code: 'OPEN', tree: { a: { b: {} } }, form: { text: '' } });
      // @ts-expect-error
      client.count({ last4: '1234' });`,
    );
    const strictest = [
      '--noUnusedLocals',
      '--noUnusedParameters',
      '--isolatedModules',
      '--erasableSyntaxOnly',
    ];
    expect(await typeErrors([...strictest, ...files, ...nullable.files, use])).toBe('');
  }, 300_000);

  it('gives a short error that names a wrong field', async () => {
    await generate('errors', jar('shop'), jar('common'));
    const header = `import { TripleMethod, TripleService } from 'nestjs-triple';
      import { type Order, Orders, type OrdersClient, type OrdersController } from './errors/shop.orders.Orders.js';
      declare const client: OrdersClient;`;
    const mistakes = {
      skew: 'client.save({ items: [{ skew: "pen" }] });',
      status: 'const order = { status: "LOST" as const }; client.save(order);',
      idd: 'client.load(1).subscribe((order) => order.idd);',
      extra: 'export class A implements OrdersController { save(_order: Order) { return { extra: 5 }; } }',
      sku: '@TripleService(Orders) export class B { @TripleMethod() save(_order: Order) { return { items: [{ sku: 5 }] }; } }',
    };
    const files = Object.entries(mistakes).map(([field, code]) =>
      write(`wrong-${field}.ts`, `${header}\n${code}`),
    );
    const errors = (await typeErrors(files)).trim().split(/\n(?=\S)/);
    for (const field of Object.keys(mistakes)) {
      const [text, ...more] = errors.filter((each) => each.includes(`wrong-${field}.ts`));
      expect([text, more]).toEqual([expect.stringMatching(new RegExp(`['.]${field}'`)), []]);
      // That one is two classes deep, and is reported for the decorator.
      expect(text.split('\n').length, text).toBeLessThanOrEqual(field === 'sku' ? 13 : 6);
    }
  }, 300_000);
});
