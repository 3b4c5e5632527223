import { JavaException, javaInterface, TripleMethod, TripleService } from 'nestjs-triple';
import { sleep } from './time';

const LIST = 'java.util.List<String>';

/** The interface of test/interop/cluster/shop. */
export const Shop = javaInterface(
  'shop.Shop',
  {
    who: { params: ['String'], returns: 'String' },
    whoOf: { params: ['String', 'long', 'double', 'float', 'java.util.List<Integer>'], returns: 'String' },
    list: { returns: LIST },
    array: { returns: 'String[]' },
    numbers: { returns: 'int[]' },
    set: { returns: 'java.util.Set<String>' },
    map: { returns: 'java.util.Map<String, String>' },
    unless: { params: ['String'], returns: LIST },
    nullAt: { params: ['String'], returns: LIST },
    slow: { params: ['int'], returns: LIST },
    count: { returns: 'int' },
    isOpen: { returns: 'boolean' },
    item: { returns: 'shop.Shop$Item' },
  },
  { classes: { 'shop.Shop$Item': { fields: { name: 'String', stock: 'int', tags: LIST } } } },
);

/** A controller that answers as the Java provider of that name does. `calls` gets `name.method` for each call. */
export function shopOf(name, options = {}, calls = []) {
  const list = () => [name, 'both'];
  const methods = {
    ...{ who: () => name, whoOf: () => name, list, array: list, set: list },
    numbers: () => [name.charCodeAt(0)],
    map: () => ({ [name]: 'own', both: 'same' }),
    unless(failing) {
      if (failing === name) throw new JavaException('java.lang.IllegalArgumentException', 'not here');
      return list();
    },
    nullAt: (empty) => (empty === name ? null : list()),
    slow: (milliseconds) => sleep(milliseconds, list(), { ref: false }),
    ...{ count: () => 1, isOpen: () => true, item: () => null },
  };
  class Provider {}
  for (const [key, answer] of Object.entries(methods)) {
    const value = (first) => (calls.push(`${name}.${key}`), answer(first));
    Object.defineProperty(Provider.prototype, key, { value, writable: true, configurable: true });
    Reflect.decorate(
      [TripleMethod()],
      Provider.prototype,
      key,
      Object.getOwnPropertyDescriptor(Provider.prototype, key),
    );
  }
  TripleService(Shop, options)(Provider);
  return Provider;
}
