import { retry, Subject, tap } from 'rxjs';
import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { withEmptyProtection } from '../../lib/registry/finding/empty-protection';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const failOnError = (list) => {
  if (list instanceof Error) throw list;
};

/** A provider is written as its group and a number, as in "a1". */
function follow(...first) {
  const [renewals, lists] = [new Subject(), new Subject()];
  let seen;
  withEmptyProtection({ renewals, settings: { sessionTimeout: 30_000 } }, lists.pipe(tap(failOnError)))
    .pipe(retry())
    .subscribe((providers) => (seen = providers.map(({ host }) => host).join()));
  const list = (...hosts) => lists.next(hosts.map((host) => ({ host, parameters: { group: host[0] } })));
  list(...first);
  return {
    list,
    fail: () => lists.next(new Error('refused')),
    renew: () => renewals.next(),
    after: (ms) => (vi.advanceTimersByTime(ms), seen),
  };
}

it('obeys an empty list, but not one that lasts only a moment', () => {
  const { list, after } = follow('a1');
  list();
  expect(after(200)).toBe('a1');
  list('a2');
  expect(after(1000)).toBe('a2');
  list();
  expect(after(300)).toBe('');
});

it('after a lost session, keeps the providers of each kind until one of that kind is back', () => {
  const { list, renew, after } = follow('a1', 'a2', 'b1');
  renew();
  list();
  expect(after(60_000)).toBe('a1,a2,b1');
  list('a3');
  expect(after(0)).toBe('a3,b1');
  list();
  expect(after(0)).toBe('b1');
});

it('keeps them through a failure, when it is subscribed again', () => {
  const { list, renew, fail, after } = follow('a1');
  renew();
  fail();
  list();
  expect(after(60_000)).toBe('a1');
});

it('gives them up when they have had time to come back', () => {
  const { list, renew, after } = follow('a1');
  renew();
  list();
  expect(after(89_000)).toBe('a1');
  expect(after(2000)).toBe('');
});
