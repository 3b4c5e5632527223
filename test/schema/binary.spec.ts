import { deepStrictEqual } from 'node:assert';
import { lastValueFrom as one } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { connect, failureOf } from '../support/app';
import { proto3, serveMessage } from './post';

const hex = (text) => text.replaceAll(' ', '');
const stubOf = ({ url, protoSource }, options = {}) =>
  connect(url, { protoPath: undefined, protoSource, ...options }).getService('t.S');

describe('the binary form', () => {
  it.each(['int64', 'uint64', 'sint64', 'fixed64', 'sfixed64'])(
    'may leave out a %s map key of 0',
    async (type) => {
      const { binary, seen } = await serveMessage(proto3(`message M { map<${type}, string> names = 1; }`));
      await binary('0a03 120161');
      expect(seen).toEqual([{ names: { 0: 'a' } }]);
    },
  );

  it('merges a message that comes twice, and keeps the last member of a oneof', async () => {
    const { binary, seen } = await serveMessage(
      proto3(
        'message M { M inner = 1; repeated int32 list = 2; oneof o { M a = 3; bool b = 4; } int32 n = 5; }',
      ),
    );
    await binary('0a04 1001 2807 0a03 120102');
    await binary('1a02 2807 2001 1a02 1001');
    expect(seen[0].inner).toEqual({ list: [1, 2], n: 7 });
    expect(seen[1]).toEqual({ list: [], a: { list: [1], n: 0 }, n: 0 });
    expect(await binary('0a01 28 0a01 07')).toMatch(/^400 M: not a valid protobuf message/);
  });

  it('reads a MessageSet in either order, and writes it back with the items it does not know', async () => {
    const { binary, seen } = await serveMessage(`package t;
      message M { option message_set_wire_format = true; extensions 4 to max; }
      message Part { extend M { optional Part part = 7; } optional int32 size = 1; }`);
    const [item, stranger] = ['0b 1007 1a020805 0c', '0b 1009 1a00 0c'];
    expect(await binary(`0b 1a020805 1007 0c ${stranger}`)).toBe(hex(item + stranger));
    expect(seen).toEqual([{ '[t.Part.part]': { size: 5 } }]);
  });

  it('stops at maxDepth, which may be above 100', async () => {
    const served = await serveMessage(proto3('message M { M inner = 1; }'), { maxDepth: 150 });
    const nested = (depth) => (depth === 0 ? {} : { inner: nested(depth - 1) });
    const stub = stubOf(served, { maxDepth: 200 });
    expect(await one(stub.echo(nested(150)))).toEqual(nested(150));
    expect((await failureOf(stub.echo(nested(151)))).message).toContain('nested deeper than maxDepth (150)');
  });

  it('is not disturbed by a getter that encodes another message', async () => {
    const stub = stubOf(await serveMessage(proto3('message M { string a = 1; string b = 2; }')));
    let inner;
    const outer = {
      a: 'outer',
      get b() {
        inner = one(stub.echo({ a: 'inner' }));
        return 'last';
      },
    };
    expect([await one(stub.echo(outer)), await inner]).toEqual([
      { a: 'outer', b: 'last' },
      { a: 'inner', b: '' },
    ]);
  });
});

describe('unknown fields', () => {
  const older = proto3(
    'message M { string name = 1; M inner = 2; Other other = 3; } message Other { int32 n = 9; }',
  );

  it('are passed on, of every wire type and at every level, without showing', async () => {
    const { binary, seen } = await serveMessage(older);
    const unknown = '4801 510102030405060708 5a0161 63 0801 64 6d01020304';
    const message = `0a0161 1202 4805 ${unknown}`;
    expect(await binary(message)).toBe(hex(message));
    const plain = { name: 'a', inner: { name: '' } };
    deepStrictEqual(seen[0], plain);
    expect(seen[0]).toStrictEqual(plain);
    expect(JSON.stringify(seen[0])).toBe(JSON.stringify(plain));
  });

  it('never become fields of another type', async () => {
    const { binary } = await serveMessage(older, {}, (message) => ({ other: message }));
    expect(await binary('4805')).toBe('1a00');
  });

  it('do not replace what a gateway with a newer client has set', async () => {
    const backend = await serveMessage(
      proto3('message M { string name = 1; int32 price = 9; int32 count = 10; }'),
    );
    const onward = stubOf(backend);
    const gateway = await serveMessage(older, {}, (message) =>
      onward.echo(Object.assign(message, { price: 100 })),
    );
    await gateway.binary('4801 5002');
    expect(backend.seen).toEqual([{ name: '', price: 100, count: 2 }]);
  });

  it('hold the numbers that a closed enum lacks', async () => {
    const { binary, seen } = await serveMessage(`package t; enum E { A = 1; }
      message M { optional E single = 1; repeated E list = 2 [packed = true]; map<int32, E> named = 3; }`);
    expect(await binary('0807 12020107 1a0408011007')).toBe(hex('120101 0807 1007 1a0408011007'));
    expect(seen).toEqual([{ list: ['A'], named: {} }]);
  });
});

describe('a oneof', () => {
  const schema = proto3('message M { oneof payment_method { string card_number = 1; M split = 2; } }');

  it('may be given as protobuf-es or ts-proto give it', async () => {
    const stub = stubOf(await serveMessage(schema), { strict: true });
    const echo = (paymentMethod) => one(stub.echo({ paymentMethod }));
    expect(await echo({ case: 'cardNumber', value: '' })).toEqual({ cardNumber: '' });
    expect(await echo({ $case: 'cardNumber', cardNumber: '4' })).toEqual({ cardNumber: '4' });
    expect(await echo({ $case: 'split', value: {} })).toEqual({ split: {} });
    expect(await echo({ case: undefined })).toEqual({});
  });

  it.each([
    [
      { paymentMethod: { case: 'cash', value: 1 } },
      'M.paymentMethod: expected a case that is one of card_number, split',
    ],
    [{ paymentMethod: { case: 'split' } }, 'M.paymentMethod: has the case "split", but no value'],
    [{ payment_method: { cardNumber: '4' } }, 'M.payment_method: is a oneof'],
    [{ paymentMethod: { case: 'split', value: {} }, cardNumber: '4' }, 'cannot be set beside cardNumber'],
    [{ paymentMethod: { case: 'cardNumber', value: '5' }, cardNumber: '4' }, 'is given twice'],
  ])('is never dropped: %j', async (message, reason) => {
    const stub = stubOf({
      url: '127.0.0.1:1',
      protoSource: `${schema} service S { rpc Echo(M) returns (M); }`,
    });
    expect((await failureOf(stub.echo(message))).message).toContain(reason);
  });
});

describe("timestamps: 'date'", () => {
  const schema = proto3(
    'message M { google.protobuf.Timestamp at = 1; map<string, google.protobuf.Timestamp> named = 2; }',
    'timestamp',
  );

  it('gives Dates, and passes on the nanoseconds of one that is unchanged', async () => {
    const { json, seen } = await serveMessage(schema, { timestamps: 'date' });
    const body = '{"at":"1969-12-31T23:59:59.123456789Z","named":{"a":"1970-01-01T00:00:00Z"}}';
    expect(await json(body)).toBe(body);
    expect(seen).toStrictEqual([{ at: new Date(-877), named: { a: new Date(0) } }]);
    const moved = await serveMessage(schema, { timestamps: 'date' }, ({ at }) => (at.setTime(5), { at }));
    expect(await moved.json(body)).toBe('{"at":"1970-01-01T00:00:00.005Z"}');
  });

  it('refuses one that no Date can hold', async () => {
    const { binary } = await serveMessage(schema, { timestamps: 'date' });
    expect(await binary('0a0a 08ffffffffffffffff7f')).toMatch(/^400 M\.at: .* make no Date/);
  });
});
