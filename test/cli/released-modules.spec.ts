import { JavaException, TripleMethod, TripleService } from 'nestjs-triple';
import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { lastValueFrom as one } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { FAULTS, FORMS } from '../schema/java/forms';
import { connect, failureOf, serve } from '../support/app';
import { typeErrors } from '../support/type-check';
import { scratch } from './cli';

const { folder, write } = scratch('released-3b6eb9c');
for (const name of ['common', 'shop']) mkdirSync(join(folder, name));
const restore = (path, fixture) => write(path, readFileSync(join(import.meta.dirname, `${fixture}.ts.txt`)));
const [orders, withFlags, ...others] = [
  restore('shop/orders.ts', 'fixtures/released/3b6eb9c/orders'),
  restore('shop/orders-with-flags.ts', 'fixtures/released/3b6eb9c/orders-with-flags'),
  restore('common/money.ts', 'fixtures/released/3b6eb9c/money'),
];
const java = ['released', '3b6eb9c'].map((release) =>
  ['values', 'faults'].map((name) =>
    restore(`${release}-${name}.ts`, `../schema/java/fixtures/${release}-${name}`),
  ),
);

async function stubOf(definition, method, handler, options = {}) {
  @TripleService(definition)
  class Controller {
    @TripleMethod(definition, method) handle(request) {
      return handler(request);
    }
  }
  return connect((await serve(Controller)).url, options).getService(definition);
}

it('the modules that releases e520eaa and 3b6eb9c generated still compile, with the same types', async () => {
  const uses = ['released', '3b6eb9c'].map((release) =>
    write(
      `use-${release}.ts`,
      `import type { ValuesClient, ValuesController } from './${release}-values.js';
      declare const values: ValuesClient;
      values.inheritedValue({ id: 1n }).subscribe(({ id, size }): [string, 'SMALL' | 'LARGE'] => [id, size]);
      export const controller: ValuesController = { inheritedValue: (line) => ({ id: line.id }) };
      // @ts-expect-error
      values.inheritedValue({ size: 'HUGE' });`,
    ),
  );
  expect(await typeErrors([orders, withFlags, ...others, ...java.flat(), ...uses])).toBe('');
}, 120_000);

describe('modules of release 3b6eb9c', () => {
  it('carry protobuf messages, with the flags that they were written with', async () => {
    const [plain, flagged] = await Promise.all([import(orders), import(withFlags)]);
    const order = { lines: [{ unitPrice: { minorUnits: '9007199254740993', currency: 'CNY' } }] };
    const stub = await stubOf(plain.Orders, 'place', (given) => given);
    expect(await one(stub.place(order))).toMatchObject(order);
    const dated = { placed_at: new Date(1500), lines: [{ unit_price: { minor_units: 5n, currency: 1 } }] };
    const other = await stubOf(flagged.Orders, 'place', (given) => given);
    expect(await one(other.place(dated))).toMatchObject(dated);
  });

  it.each(['hessian2', 'fastjson2'])('carry Java values and exceptions in %s', async (serialization) => {
    const [{ Values }, { Faults }] = await Promise.all(java[1].map((path) => import(path)));
    for (const kind of ['booking', 'bag', 'subclass', 'listSubclass', 'genericResult']) {
      const values = await stubOf(Values, kind, (given) => given, { serialization });
      expect(await one(values[kind](FORMS[kind]))).toEqual(FORMS[kind]);
    }
    const { className, message } = FAULTS.otherField;
    const fail = () => Promise.reject(new JavaException(className, message));
    const faults = await stubOf(Faults, 'fail', fail, { serialization });
    expect(await failureOf(faults.fail(''))).toMatchObject({ className, fields: { reason: message } });
  });
});
