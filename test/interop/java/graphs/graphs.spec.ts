import { inspect, isDeepStrictEqual } from 'node:util';
import { TripleMethod, TripleService } from 'nestjs-triple';
import { lastValueFrom as one } from 'rxjs';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { connect, serve } from '../../../support/app';
import { typeErrors } from '../../../support/type-check';
import { versionOf } from '../java-peer';
import { CASES } from './cases';
import { compile, generate, startGraphPeer } from './graph-peer';
import { sets } from './random-values';
import { ZONE } from './scalars';

/*
 * Two JVMs have the cases' classes: the peer, and the control, whose classes our definition is generated from. They
 * differ only in the drifts. Whatever arrives whole between the two has to arrive whole with us in the control's place.
 */
const ALL = Object.values(CASES).flat();
const RELEASES = (process.env.DUBBO_RELEASES ?? '3.3,3.2,3.2.5,3.2.0').split(',');

/**
 * What Java carries in fastjson2 and we do not, each with its cause. A row has a pattern for the case's title and source,
 * and may be limited to one release and one role of ours. docs/differences.md lists the same.
 */
const EXCEPTIONS = [
  // The text of Date.toString() names its zone by an abbreviation, and CST is three zones.
  { pattern: /ToStringSerializer.class\) java.util.Date/ },
  // We send a Timestamp as milliseconds, which a peer in any zone reads rightly, but not into a LocalDateTime.
  { pattern: /our java.sql.Timestamp is their LocalDateTime/ },
  // This release sends a short as an int, and so can read it into other types. Later ones send it as we do.
  { pattern: /our short is their (String|Boolean)/, release: '3.2.0' },
  // These releases take only the older form of a class, and a consumer does not say its release.
  { pattern: /Duration/, release: '3.2.0', role: 'provider' },
  { pattern: /(pattern|format) = "[^"]*"\) (public )?OffsetDateTime/, release: '3.2.5', role: 'provider' },
];

let classes, module, Cases;
beforeAll(async () => {
  classes = await compile(ALL);
  ({ Cases } = await import((module = await generate(classes.ours, ALL))));
});

it('has enough cases, and their module passes strict tsc', async () => {
  expect([CASES.graphs.length >= 100, CASES.drifts.length >= 30]).toEqual([true, true]);
  expect(await typeErrors([module])).toBe('');
}, 300_000);

/** Where a value differs from its expected form, shared references included. Further fields do not count. */
function difference(expected, actual, isIgnored, path = '', seen = new Map()) {
  const differs = () =>
    `${path} is ${inspect(actual, { depth: 1, breakLength: Infinity })}, not ${inspect(expected, { depth: 1, breakLength: Infinity })}`;
  const isContainer = Array.isArray(expected) || expected?.constructor === Object;
  if (!isContainer) return isDeepStrictEqual(expected, actual) ? undefined : differs();
  if (seen.has(expected)) return seen.get(expected) === actual ? undefined : `${path} is a copy`;
  seen.set(expected, actual);
  if (actual?.constructor !== expected.constructor || actual.length !== expected.length) return differs();
  const keyOf = (item) => String(item?.serial ?? inspect(item));
  const sorted = (items) => [...items].sort((first, second) => keyOf(first).localeCompare(keyOf(second)));
  const [wanted, got] = sets.has(expected) ? [expected, actual].map(sorted) : [expected, actual];
  for (const key of Object.keys(wanted)) {
    const found = difference(
      isIgnored(key) ? null : wanted[key],
      got[key],
      isIgnored,
      `${path}.${key}`,
      seen,
    );
    if (found) return found;
  }
  return undefined;
}

/** The first part of a dump that is not as expected. */
function excerpt(expected, actual = 'nothing') {
  if (actual === expected) return undefined;
  if (!actual.startsWith('#')) return actual.slice(0, 400);
  const start = Math.max(0, [...expected].findIndex((_, index) => expected[index] !== actual[index]) - 40);
  return `…${actual.slice(start, start + 120)} for …${expected.slice(start, start + 120)}`;
}

// Over dubbo://, as a Java consumer on Triple waits out its timeout for each reply that it cannot read.
describe.each(RELEASES)('with Dubbo %s', { timeout: 400_000 }, (release) => {
  let peer, control;
  beforeAll(async () => {
    peer = await startGraphPeer(release, classes.theirs);
    control = await startGraphPeer(release, classes.ours);
  });
  afterAll(() => Promise.all([peer?.stop(), control?.stop()]));

  describe.each(['hessian2', 'fastjson2'])('in %s', (serialization) => {
    const urlAt = (port) => `dubbo://127.0.0.1:${port}?prefer.serialization=${serialization}`;
    const isIgnored = (key) => serialization === 'fastjson2' && key.startsWith('secret');
    const withoutIgnored = (dump) =>
      serialization === 'fastjson2' ? dump.replace(/(secret\d+)=String\(.*?\)/g, '$1=null') : dump;
    /** By case: what the peer should get. */
    let expected;
    /** The cases that arrive whole from Java to Java: from the peer, at the peer, and there and back. */
    let passing;

    async function arrivals(outcomes) {
      return { ...(await outcomes), ...(await peer.run('received')) };
    }

    async function callEach(stub, cases, argumentOf) {
      const outcomes = {};
      for (const each of cases)
        outcomes[each.name] = await one(stub[each.name](argumentOf(each))).catch(String);
      return outcomes;
    }

    let role;
    const isExcepted = ({ title, ours }) =>
      serialization === 'fastjson2' &&
      EXCEPTIONS.some(
        (each) =>
          (each.release ?? release) === release &&
          (each.role ?? role) === role &&
          each.pattern.test(title + ours),
      );

    function expectAll(cases, faultOf) {
      const faults = cases.flatMap((each) => {
        const fault = !isExcepted(each) && faultOf(each);
        return fault ? [`${each.name} (${each.title}): ${fault}`] : [];
      });
      expect.soft(faults.length, faults.join('\n')).toBe(0);
    }
    const expectForms = (cases, values) =>
      expectAll(cases, ({ name, read }) => difference(read, values[name], isIgnored));
    const expectDumps = (cases, dumps) =>
      expectAll(cases, ({ name }) => excerpt(expected[name], dumps[name] ?? undefined));

    beforeAll(async () => {
      const samplesOf = async (java) =>
        Object.fromEntries(
          Object.entries(await java.run('samples')).map(([name, dump]) => [name, withoutIgnored(dump)]),
        );
      const whole = (dumps, samples) => ALL.filter(({ name }) => dumps[name] === samples[name]);
      expected = await samplesOf(peer);
      const from = whole(await control.run('results', urlAt(peer.port)), await samplesOf(control));
      const to = whole(await arrivals(control.run('arguments', urlAt(peer.port))), expected);
      const back = whole(await arrivals(control.run('returns', urlAt(peer.port))), expected);
      passing = {
        from,
        to: ALL.filter((each) => each.isAlwaysSent || (to.includes(each) && each.write && !each.isOneWay)),
        back: back.filter((each) => from.includes(each) && !each.isOneWay),
      };
    });

    it('Java to Java, the control, carries enough of each sort', () => {
      for (const [direction, carried] of Object.entries(passing)) {
        const counts = Object.values(CASES).map(
          (cases) => carried.filter((each) => cases.includes(each)).length,
        );
        expect(Math.min(...counts), direction).toBeGreaterThanOrEqual(30);
      }
    });

    it('as a consumer, we read its results, send them back, and send new values', async () => {
      role = 'consumer';
      const stub = connect(`${urlAt(peer.port)}&release=${versionOf(release)}`, {
        timeZone: ZONE,
      }).getService(Cases);
      const results = await callEach(stub, passing.from, () => null);
      expectForms(passing.from, results);
      expectDumps(passing.back, await arrivals(callEach(stub, passing.back, ({ name }) => results[name])));
      expectDumps(passing.to, await arrivals(callEach(stub, passing.to, ({ write }) => write)));
    });

    it('as a provider, we read its arguments, return them, and return new values', async () => {
      role = 'provider';
      const received = {};
      let answer = ({ name }, value) => void (received[name] = value);
      class Controller {}
      for (const each of ALL) {
        Controller.prototype[each.name] = (value) => answer(each, value);
        TripleMethod()(
          Controller.prototype,
          each.name,
          Object.getOwnPropertyDescriptor(Controller.prototype, each.name),
        );
      }
      TripleService(Cases)(Controller);
      const url = urlAt((await serve(Controller, { dubbo: true, timeZone: ZONE })).port);
      expectForms(passing.from, { ...(await peer.run('arguments', url)), ...received });
      answer = ({ name }) => received[name];
      expectDumps(passing.back, await peer.run('results', url));
      answer = ({ write }) => write;
      expectDumps(passing.to, await peer.run('results', url));
    });
  });
});
