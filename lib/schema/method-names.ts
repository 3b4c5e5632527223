import { groupBy } from '../support/group-by';
import type { MethodSchema, ServiceSchema } from './service-schema';

/**
 * Changes the case of the first letter. `Greet` and `greet` are the same method, because generated stubs send
 * one spelling and Java interfaces the other.
 */
export function flipFirstLetter(name: string): string {
  const first = name.charAt(0);
  return (first === first.toLowerCase() ? first.toUpperCase() : first.toLowerCase()) + name.slice(1);
}

/**
 * Finds a method by its local name or its wire name. It tries the exact spelling, then the other case of the
 * first letter, and then Nest's spelling.
 */
export function findMethod({ methods }: ServiceSchema, name: string): MethodSchema | undefined {
  for (const spelling of [name, flipFirstLetter(name)]) {
    const method = methods.find((m) => m.localName === spelling) ?? methods.find((m) => m.name === spelling);
    if (method) return method;
  }
  const alike = methods.filter((method) => nestSpelling(method.name) === name);
  return alike.length === 1 ? alike[0] : undefined;
}

/** How Nest's gRPC stubs and ts-proto spell a method: `GetURL` is `getUrl`. */
function nestSpelling(name: string): string {
  const words = name.match(/[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+/g) ?? [];
  return words
    .map(
      (word, index) =>
        (index === 0 ? word[0].toLowerCase() : word[0].toUpperCase()) + word.slice(1).toLowerCase(),
    )
    .join('');
}

/**
 * Creates a stub with each method under its local name. The declared name and Nest's spelling are added as
 * non-enumerable aliases, unless they are ambiguous.
 */
export function createStub(service: ServiceSchema, implement: (method: MethodSchema) => unknown): object {
  const stub = Object.fromEntries(service.methods.map((method) => [method.localName, implement(method)]));
  for (const spell of [String, nestSpelling]) {
    for (const [spelling, [method, duplicate]] of groupBy(service.methods, ({ name }) => spell(name))) {
      if (duplicate || Object.hasOwn(stub, spelling)) continue;
      Object.defineProperty(stub, spelling, {
        value: stub[method.localName],
        writable: true,
        configurable: true,
      });
    }
  }
  return stub;
}

/** Reads `service/method`, with or without a slash before it. */
export function splitMethodPath(path: string): { service: string; method: string } | undefined {
  const [, service, method] = /^\/?([^/]+)\/([^/]+)$/.exec(path) ?? [];
  return method ? { service, method } : undefined;
}
