import type { TransportLogger } from '../support/logger';
import { quote } from '../support/quote';
import { zoneNamed } from './dates';
import type { ProtobufSources } from './protobuf/loading/proto-set';
import { loadProtobufServices } from './protobuf/protobuf-schemas';
import type { ServiceDefinition } from './service-definition';
import type { ServiceSchema } from './service-schema';
import type { ValueOptions } from './value-options';

/** Options that say where schemas come from, and how messages look in JavaScript. */
export type SchemaOptions = ProtobufSources & ValueOptions;

/** The services that one server or client knows by name, and the definitions it has been handed. */
export class SchemaCatalog {
  private readonly loaded: readonly ServiceSchema[];
  private readonly defined = new WeakMap<ServiceDefinition, ServiceSchema>();

  constructor(
    private readonly options: SchemaOptions,
    private readonly logger?: TransportLogger,
  ) {
    if (options.timeZone !== undefined) zoneNamed(options.timeZone);
    this.loaded = loadProtobufServices(options);
  }

  /**
   * Returns the schema for a definition or a name. A name may leave out its package if only one service has
   * that name.
   */
  find(service: string | ServiceDefinition): ServiceSchema {
    if (typeof service !== 'string') return this.define(service);
    const known = this.loaded;
    const exact = known.find(({ name }) => name === service);
    const matches = exact ? [exact] : known.filter(({ name }) => name.endsWith(`.${service}`));
    if (matches.length === 1) return matches[0];
    const list = (schemas: readonly ServiceSchema[]): string => schemas.map(({ name }) => name).join(', ');
    if (matches.length > 1) {
      throw new Error(`The service name ${quote(service)} is ambiguous: write one of ${list(matches)}`);
    }
    const hint =
      known.length > 0
        ? `The schema has: ${list(known)}`
        : 'No schema with a service is loaded; set protoPath';
    throw new Error(`Unknown service ${quote(service)}. ${hint}`);
  }

  private define(definition: ServiceDefinition): ServiceSchema {
    const schema = this.defined.get(definition) ?? definition.schema(this.options, this.logger);
    this.defined.set(definition, schema);
    return schema;
  }
}
