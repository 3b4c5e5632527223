import { STREAM_OBSERVER } from '../../schema/java/definition/java-schema';
import type { MethodSchema } from '../../schema/service-schema';

interface Details {
  readonly properties?: Readonly<Record<string, string>>;
  readonly items?: readonly string[];
  readonly enums?: readonly string[];
}

/** The `methods` and `types` of Dubbo's `ServiceDefinition`. */
export interface Description {
  readonly methods: readonly object[];
  readonly types: readonly object[];
}

/** The types that a service's methods lead to, by their Java names. */
export class TypeTable {
  private readonly describers = new Map<string, () => Details>();

  /** Adds a type and returns its name. `describe` runs later and may add more types, so a type can refer to itself. */
  add(name: string, describe: () => Details = () => ({})): string {
    if (!this.describers.has(name)) this.describers.set(name, describe);
    return name;
  }

  addCollection(name: string, items: readonly string[]): string {
    return this.add(`${name}<${items.join(',')}>`, () => ({ items }));
  }

  all(): object[] {
    const types = [];
    // The map grows as it is walked.
    for (const [type, describe] of this.describers)
      types.push({ type, enums: [], items: [], properties: {}, ...describe() });
    return types;
  }
}

/** In Java, streams are `StreamObserver`s among the parameters and results. */
export function signatureOf(
  table: TypeTable,
  { name, requestStream, responseStream }: MethodSchema,
  parameters: readonly string[],
  result: string,
): object {
  const described = { name, annotations: [], parameters: [] };
  if (!requestStream && !responseStream)
    return { ...described, parameterTypes: parameters, returnType: result };
  const observer = table.add(STREAM_OBSERVER);
  return requestStream
    ? { ...described, parameterTypes: [observer], returnType: observer }
    : { ...described, parameterTypes: [...parameters, observer], returnType: table.add('void') };
}
