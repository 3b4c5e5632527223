import type { CallDefaults } from '../../client/call-options';
import { type RemoteMethod, remoteMethod, remoteService } from '../../client/remote-method';
import { TripleCode } from '../../protocol/triple-code';
import { messageOf, TripleError } from '../../protocol/triple-error';
import { findMethod, splitMethodPath } from '../../schema/method-names';
import type { SchemaCatalog } from '../../schema/schema-catalog';
import type { ServiceDefinition } from '../../schema/service-definition';
import type { TransportLogger } from '../../support/logger';
import { quote } from '../../support/quote';
import { STUB } from '../options/client-tables';
import { readGivenOptions, withoutUnset } from '../options/read-options';
import type { TripleStubOptions } from './client-options';

/**
 * The method that `send` or `emit` calls. Give text such as `'demo.Greeter/Greet'`, or an object with
 * `service`, `method` and any options of a stub, such as `group`.
 */
export type TriplePattern =
  | string
  | (TripleStubOptions & {
      /** The service's definition, or its name in the client's schema. */
      service: string | ServiceDefinition;
      /** The name of the method. */
      method: string;
    });

/** Finds the method that a pattern of `send` or `emit` names. */
export class MethodPatterns {
  private readonly byText = new Map<string, RemoteMethod>();

  constructor(
    private readonly catalog: SchemaCatalog,
    private readonly defaults: CallDefaults,
    private readonly logger: TransportLogger,
  ) {}

  /** @throws TripleError UNIMPLEMENTED for an unknown method, and TypeError for an option that a stub would refuse. */
  find(pattern: TriplePattern): RemoteMethod {
    const isText = typeof pattern === 'string';
    const options = isText ? undefined : readGivenOptions<TripleStubOptions>(pattern, STUB, this.logger);
    try {
      return isText ? (this.byText.get(pattern) ?? this.parse(pattern)) : this.lookUp(pattern, options);
    } catch (error) {
      throw new TripleError(TripleCode.UNIMPLEMENTED, messageOf(error), { cause: error });
    }
  }

  private lookUp(pattern: Exclude<TriplePattern, string>, options: TripleStubOptions = {}): RemoteMethod {
    // Drop options that are null or blank, so that the client's values apply, as they do on a stub.
    const stated = withoutUnset(options);
    const service = remoteService(this.catalog.find(pattern.service), stated, this.defaults);
    const method = findMethod(service.schema, pattern.method);
    if (!method) throw new Error(`Unknown method ${quote(pattern.method)} of ${service.schema.name}`);
    return remoteMethod(service, method);
  }

  private parse(text: string): RemoteMethod {
    const parts = splitMethodPath(text);
    if (!parts) throw new Error(`The pattern ${quote(text)} is not of the form "package.Service/Method"`);
    const method = this.lookUp(parts);
    this.byText.set(text, method);
    return method;
  }
}
