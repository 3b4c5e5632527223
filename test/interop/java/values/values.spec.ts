import { inspect, isDeepStrictEqual } from 'node:util';
import { JavaException, TripleMethod, TripleService } from 'nestjs-triple';
import { lastValueFrom as one } from 'rxjs';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { connect, failureOf, serve } from '../../../support/app';
import { typeErrors } from '../../../support/type-check';
import { BARE_KINDS, FAULTS, FORMS, LOST_BY_FASTJSON2, WRITTEN } from '../../../schema/java/forms';
import { versionOf } from '../java-peer';
import { generated, startValuesPeer } from './values-peer';

const KINDS = Object.keys(FORMS);
const EXACT = { tagValues: true, maps: 'map' };
const { Values, Faults, Lookup, files, write } = await generated();

const passes = (verdict) => verdict === 'same' || verdict === 'equal';
const formVerdict = (kind, value) =>
  isDeepStrictEqual(value, FORMS[kind]) ? 'same' : inspect(value, { depth: 4 });

/** What the control carries and our server does not write, as it cannot know the release of a consumer's fastjson2. */
const EXCEPTIONS = {
  3.3: ['year', 'yearMonth', 'monthDay'],
  '3.2.10': ['period'],
  '3.2.5': ['period'],
  '3.2.0': ['period', 'duration'],
};

/** The kinds that fare worse than in the control, with what happened. A value that a program wrote need only be equal. */
function shortfalls(control, ours, { needsSame = true, except = [] } = {}) {
  const isWorse = (kind) =>
    needsSame && control[kind] === 'same' ? ours[kind] !== 'same' : !passes(ours[kind]);
  const kinds = KINDS.filter((kind) => passes(control[kind]) && !except.includes(kind) && isWorse(kind));
  return kinds.map((kind) => `${kind}: ${ours[kind]}`);
}

const expectNone = (found) => expect.soft(found.length, found.join('\n')).toBe(0);

/** By kind: what the call gave, or its error. */
async function callEach(stub, argumentOf) {
  const outcomes = {};
  for (const kind of KINDS) outcomes[kind] = await one(stub[kind](argumentOf(kind))).catch((error) => error);
  return outcomes;
}

function controllerOf(definition, names, answer) {
  class Controller {}
  for (const name of names) {
    Controller.prototype[name] = (value, context) => answer(name, value, context);
    TripleMethod()(Controller.prototype, name, Object.getOwnPropertyDescriptor(Controller.prototype, name));
  }
  TripleService(definition)(Controller);
  return Controller;
}

const exceptionOf = ({ className, message, fields, cause }) =>
  new JavaException(className, message, { fields, cause: cause && exceptionOf(cause) });

it('the generated modules pass strict tsc, with the types that values have', async () => {
  const use = `
    import type { ValuesClient } from './interop.values.api.Values';
    declare const values: ValuesClient;
    values.listSubSubclass([{ id: 1n }]).subscribe((page) => page.map(({ id }): string => id));
    values.mapSubclass({ code: 1 }).subscribe((reply): unknown => reply.code);
    values.booking({ unit: 'DAYS' }).subscribe(({ day, unit }): string[] => [day, unit]);
    values.optionalLine(null).subscribe((line): string | undefined => line?.id);
    values.declaredGuavaMap({ a: 1 }).subscribe((map): string => map.a);
    values.inheritedValue({ size: 'LARGE' });
    // @ts-expect-error
    values.listSubclass({ total: 1 });`;
  expect(await typeErrors([...files, write('use.ts', use)])).toBe('');
}, 200_000);

const RELEASES = (process.env.DUBBO_RELEASES ?? '3.3,3.2').split(',');

describe.each(RELEASES)('Dubbo %s at its defaults', { timeout: 300_000 }, (release) => {
  const preference = release === '3.3' ? 'hessian2,fastjson2' : 'fastjson2,hessian2';
  let peer;
  beforeAll(async () => void (peer = await startValuesPeer(release)), 300_000);
  afterAll(() => peer?.stop());

  it(`prefers ${preference}`, () => expect(peer.prefers).toBe(preference));

  const forms = ['tri', 'dubbo'].flatMap((protocol) => preference.split(',').map((name) => [protocol, name]));
  describe.each(forms)('over %s in %s', (protocol, serialization) => {
    const isDefault = preference.startsWith(serialization);
    const urlAt = (port) =>
      `${protocol}://127.0.0.1:${port}?prefer.serialization=${isDefault ? preference : serialization}`;
    const theirs = () => `${urlAt(peer.ports[protocol])}&release=${versionOf(release)}`;
    const ours = async (controller, options) =>
      urlAt((await serve(controller, { dubbo: true, ...options })).port);
    const control = {};
    const unwritten = (serialization === 'fastjson2' && EXCEPTIONS[release]) || [];

    /** The provider's verdict on each argument; or the error, where none arrived. */
    async function verdictsOf(outcomes) {
      const verdicts = await peer.run('verdicts');
      return Object.fromEntries(KINDS.map((kind) => [kind, verdicts[kind] ?? String(outcomes[kind])]));
    }

    beforeAll(async () => {
      control.results = await peer.run('results', theirs());
      control.arguments = await verdictsOf(await peer.run('arguments', theirs()));
      control.faults = await peer.run('faults', theirs());
      control.both = Object.fromEntries(
        KINDS.map((kind) => [
          kind,
          control.results[kind] === 'same' || !passes(control.arguments[kind])
            ? control.arguments[kind]
            : control.results[kind],
        ]),
      );
    }, 300_000);

    it('Java to Java, the control, carries most kinds', () => {
      expect(Object.keys(control.results).sort()).toEqual([...KINDS].sort());
      expect(KINDS.filter((kind) => passes(control.both[kind])).length).toBeGreaterThan(
        release === '3.2.0' ? 80 : 100,
      );
    });

    it('we read its results, and send them back as they came', async () => {
      const stub = connect(theirs()).getService(Values);
      const results = await callEach(stub, () => null);
      const forms = Object.fromEntries(KINDS.map((kind) => [kind, formVerdict(kind, results[kind])]));
      // Whatever Java manages to write, also where it cannot read that itself.
      const written = KINDS.map((kind) => [
        kind,
        results[kind] instanceof Error || results[kind] === null ? control.results[kind] : 'same',
      ]);
      const except = serialization === 'fastjson2' ? LOST_BY_FASTJSON2 : [];
      expectNone(shortfalls(Object.fromEntries(written), forms, { except }));
      await peer.run('verdicts');
      const returned = await verdictsOf(await callEach(stub, (kind) => results[kind]));
      expectNone(shortfalls(control.both, returned, { except: BARE_KINDS }));
    });

    it('with tagValues, even a copy goes back as it came', async () => {
      const stub = connect(theirs(), EXACT).getService(Values);
      const results = await callEach(stub, () => null);
      await peer.run('verdicts');
      const copyOf = (kind) => (kind.startsWith('any') ? structuredClone(results[kind]) : results[kind]);
      expectNone(shortfalls(control.both, await verdictsOf(await callEach(stub, copyOf))));
    });

    it('it reads the arguments that we write', async () => {
      await peer.run('verdicts');
      const verdicts = await verdictsOf(
        await callEach(connect(theirs()).getService(Values), (kind) => WRITTEN[kind]),
      );
      expectNone(shortfalls(control.arguments, verdicts, { needsSame: false }));
      // Java sends a reference here that it cannot follow itself; we send a copy.
      if (serialization === 'fastjson2' && passes(control.arguments.record))
        expect(verdicts.recordWithShared).toBe('equal');
    });

    it('we read its arguments, and it reads our results: those that we write, and those that we send back', async () => {
      const received = {};
      let answer = (kind, value) => void (received[kind] = value);
      const url = await ours(controllerOf(Values, KINDS, (kind, value) => answer(kind, value)));
      const sent = await peer.run('arguments', url);
      const forms = Object.fromEntries(
        KINDS.map((kind) => [kind, kind in received ? formVerdict(kind, received[kind]) : sent[kind]]),
      );
      expectNone(shortfalls(control.arguments, forms));
      answer = (kind) => WRITTEN[kind];
      expectNone(
        shortfalls(control.results, await peer.run('results', url), { needsSame: false, except: unwritten }),
      );
      answer = (kind) => received[kind];
      expectNone(
        shortfalls(control.both, await peer.run('results', url), { except: [...BARE_KINDS, ...unwritten] }),
      );
    });

    it('exceptions cross both ways', async () => {
      const stub = connect(theirs()).getService(Faults);
      const url = await ours(
        controllerOf(Faults, ['fail'], (_name, kind) => Promise.reject(exceptionOf(FAULTS[kind]))),
      );
      const caught = await peer.run('faults', url);
      for (const kind of Object.keys(FAULTS).filter((each) => passes(control.faults[each]))) {
        expect.soft(await failureOf(stub.fail(kind))).toMatchObject(FAULTS[kind]);
        expect.soft([kind, caught[kind]]).toEqual([kind, 'same']);
      }
      // Dubbo 3.2's Hessian cannot read a Throwable on this JDK, and fastjson2 loses a message that is kept in a field.
      if (isDefault) expect(control.faults).toMatchObject({ declared: 'same', jdk: 'same' });
    });

    it("we call a method that it inherits from one of the JDK's interfaces", async () => {
      expect(await one(connect(theirs()).getService(Faults).apply(1))).toEqual(FORMS.inheritedValue);
    });

    it('a typed stub calls a GenericService', async () => {
      const lookup = connect(`${theirs()}&generic=true`).getService(Lookup);
      expect(await one(lookup.find({ id: 1, size: 'SMALL' }, [2n ** 60n]))).toEqual([
        {
          id: '1152921504606846976',
          title: 'find[interop.values.api.Shapes$Line, long[]] SMALL',
          size: 'LARGE',
        },
      ]);
    });

    if (protocol === 'tri') return;

    it('attachments carry any text and objects', async () => {
      let seen;
      const echo = (_kind, _value, { metadata, responseTrailers }) =>
        void responseTrailers.merge((seen = metadata));
      const verdicts = await peer.run('attachments', await ours(controllerOf(Values, ['text'], echo)));
      expect(verdicts).toEqual({ 'a:b': 'same', count: 'same', line: 'same', list: 'same' });
      expect([seen.get('a:b'), seen.get('count'), seen.get('list'), seen.getObject('line')]).toEqual([
        '汉字 \n😀',
        '5',
        '["1","\\u00e9"]',
        FORMS.anyLine,
      ]);
      let trailers;
      const options = { metadata: { there: ' 汉字 😀' }, onTrailers: (given) => (trailers = given) };
      await one(connect(theirs()).getService(Values).text(null, options));
      expect(trailers.get('back')).toBe(' 汉字 😀');
    });
  });

  if (release !== '3.2') return;

  /** 1,000 calls from each at once. Resolves to Java's outcomes, with how often each came. */
  async function callTogether(ourQuery) {
    const url = `tri://127.0.0.1:${peer.ports.tri}`;
    const stub = connect(url + ourQuery).getService(Values);
    const from = peer.lines.length;
    const java = peer.run('load', `${url}?prefer.serialization=${preference}`);
    await peer.waitFor(/^calling/, { from });
    for (let call = 0; call < 1000; call++)
      expect(await one(stub.genericResult(null))).toEqual(FORMS.genericResult);
    return java;
  }

  it('a Java consumer and ours call it at once, and no call fails', async () => {
    expect(await callTogether(`?prefer.serialization=${preference}`)).toEqual({ same: '1000' });
  });

  // The provider then mislabels a reply now and then, which only Java's consumer fails on.
  it('none of ours fails where we call in Hessian, as a direct URL does by default', () => callTogether(''));
});
