import { genericService, javaInterface, TripleMethod, TripleService } from 'nestjs-triple';
import { lastValueFrom } from 'rxjs';
import { expect, it } from 'vitest';
import { connect, serve } from '../support/app';

const STRING = 'java.lang.String';
const Shelf = javaInterface('test.Shelf', { find: { params: [STRING, STRING, STRING], returns: STRING } });

/** Three providers that answer with their name. `logs` has the client's warnings too. */
async function shelves(query, definition = Shelf) {
  const urls = [];
  let logs;
  for (const name of 'abc') {
    @TripleService(definition)
    class Provider {
      @TripleMethod() find() {
        return name;
      }
    }
    const served = await serve(Provider);
    urls.push(`tri://${served.url}?loadbalance=consistenthash&${query}`);
    logs = served.logs;
  }
  return { client: connect(urls), logs };
}

/** The positions at which a change of the argument moves calls to another provider. */
async function hashedPositions(find) {
  const positions = [];
  for (const position of [0, 1, 2]) {
    const calls = Array.from({ length: 30 }, (_, key) => find(['x', 'x', 'x'].with(position, `key ${key}`)));
    if (new Set(await Promise.all(calls.map((call) => lastValueFrom(call)))).size > 1)
      positions.push(position);
  }
  return positions;
}

it.each([
  ['', {}, [0]],
  ['hash.arguments=1,2', {}, [1, 2]],
  ['hash.arguments=1,7', {}, [1]],
  ['hash.arguments=1&find.hash.arguments=2', {}, [2]],
  ['hash.arguments=1', { parameters: { 'hash.arguments': '0, 2' } }, [0, 2]],
  ['hash.arguments=1', { hashKey: 'fixed' }, []],
])('with ?%s and %o on the stub, the arguments hashed are %o', async (query, options, expected) => {
  const { client, logs } = await shelves(query);
  const shelf = client.getService(Shelf, options);
  expect(await hashedPositions((args) => shelf.find(...args))).toEqual(expected);
  expect(logs).toEqual([]);
});

it("a generic call is hashed by the real method's arguments", async () => {
  const shelf = (await shelves('find.hash.arguments=1')).client.getService(genericService(Shelf.name));
  expect(await hashedPositions((args) => shelf.$invoke('find', [STRING, STRING, STRING], args))).toEqual([1]);
});

it('hash.arguments that are no positions get one warning', async () => {
  const { client, logs } = await shelves('hash.arguments=1,id');
  const shelf = client.getService(Shelf);
  expect(await hashedPositions((args) => shelf.find(...args))).toEqual([0]);
  expect(logs).toEqual([
    'test.Shelf: hash.arguments="1,id" is not a list of positions, so the first argument is hashed',
  ]);
});

it.each(['3', '10001', 'many'])('hash.nodes=%s gets one warning, and the usual ring', async (nodes) => {
  const { client, logs } = await shelves('');
  const reached = (parameters) => {
    const shelf = client.getService(Shelf, { parameters });
    return Promise.all(Array.from({ length: 30 }, (_, key) => lastValueFrom(shelf.find(`${key}`, '', ''))));
  };
  expect(await reached({ 'hash.nodes': nodes })).toEqual(await reached({}));
  expect(logs).toEqual([expect.stringContaining(`hash.nodes="${nodes}" is not a number from 4 to 10000`)]);
});

it.each([
  [
    'double',
    [1, 0, -0, 0.001, 0.0001, 9_999_999, 1e7, -12_345_678.9, NaN],
    ['1.0', '0.0', '-0.0', '0.001', '1.0E-4', '9999999.0', '1.0E7', '-1.23456789E7', 'NaN'],
  ],
  ['float', [2, Math.fround(0.1), 1 / 3, 16_777_217], ['2.0', '0.1', '0.33333334', '1.6777216E7']],
  ['java.lang.Object', [1, 1.5e-5], ['1', '1.5E-5']],
  ['java.util.List<java.lang.Double>', [[1, 2.5]], ['[1.0, 2.5]']],
])("a %s is hashed as the text of Java's String.valueOf", async (type, values, texts) => {
  const Typed = javaInterface('test.Shelf', { find: { params: [type, STRING], returns: STRING } });
  const shelf = (await shelves('hash.arguments=0,1', Typed)).client.getService(Typed);
  // A wrong text would reach the right provider one time in three, so each is tried with many endings.
  const reached = (find) => Promise.all([...'abcdefghijkl'].map((ending) => lastValueFrom(find(ending))));
  for (const [index, value] of values.entries()) {
    const byValue = await reached((ending) => shelf.find(value, ending));
    const byText = await reached((ending) => shelf.find(value, '', { hashKey: texts[index] + ending }));
    expect(byValue, texts[index]).toEqual(byText);
  }
});
