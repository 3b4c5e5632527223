import type { MethodSchema, ServiceSchema } from './service-schema';

/** `Greet` and `greet` name the same method: generated stubs send one spelling and Java interfaces the other. */
export function flipFirstLetter(name: string): string {
  const first = name.charAt(0);
  return (first === first.toLowerCase() ? first.toUpperCase() : first.toLowerCase()) + name.slice(1);
}

/** By local name, then by wire name; each exact first, then in the other first-letter case. */
export function findMethod({ methods }: ServiceSchema, name: string): MethodSchema | undefined {
  for (const spelling of [name, flipFirstLetter(name)]) {
    const method = methods.find((m) => m.localName === spelling) ?? methods.find((m) => m.name === spelling);
    if (method) return method;
  }
  return undefined;
}

/** Reads `service/method`, with or without a slash before it. */
export function splitMethodPath(path: string): { service: string; method: string } | undefined {
  const [, service, method] = /^\/?([^/]+)\/([^/]+)$/.exec(path) ?? [];
  return method ? { service, method } : undefined;
}
