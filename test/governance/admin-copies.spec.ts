import { expect, it } from 'vitest';
import { CONDITIONS, governed } from './rules';

// Dubbo Admin 0.6 writes a legacy URL beside each rule, for Dubbo 2.6.

const router = (rule, mark) =>
  `route://0.0.0.0/a.Users?category=routers&${mark}force=true&router=condition&rule=${encodeURIComponent(rule)}`;

it("a router's copy is skipped, and the rule itself obeyed", () => {
  const { write, reach, state, logs } = governed();
  write(CONDITIONS, { force: true, conditions: ['host != 10.9.9.9 => zone = east'] });
  write('routers', [router('host != 10.9.9.9 => false', 'compatible_config=true&')]);
  expect([reach(), logs]).toEqual([['10.0.0.1'], []]);
  expect(state.routing.describe()).toMatchObject([{ key: CONDITIONS }]);
});

it.each(['', 'compatible_config=false&'])('a router with the mark "%s" is obeyed', (mark) => {
  const { write, reach } = governed();
  write('routers', [router('=> zone = west', mark)]);
  expect(reach()).toEqual(['10.0.0.2']);
});

it("an override's copy is obeyed", () => {
  const { write, reach } = governed();
  write('configurators', ['override://10.0.0.1:50051/a.Users?compatible_config=true&disabled=true']);
  expect(reach()).toEqual(['10.0.0.2']);
});
