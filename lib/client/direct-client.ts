import { noop, Observable } from 'rxjs';
import type { TransportLogger } from '../support/logger';
import type { ServiceSchema } from '../schema/service-schema';
import type { ServiceOptions } from './call-options';
import { CallEnvironment, ClientCall } from './client-call';
import { type CallingOptions, resolveClientSettings } from './client-options';
import { createEndpoint } from './create-endpoint';
import type { Endpoint, EndpointAddress } from './invocation';
import { remoteMethod, remoteService } from './remote-method';

/** A client of one address, with no cluster and no Nest around it, for the calls that discovery itself makes. */
export class DirectClient {
  private readonly environment: CallEnvironment;
  private readonly endpoint: Endpoint;

  constructor(address: EndpointAddress, options: CallingOptions, logger: TransportLogger) {
    const settings = resolveClientSettings(options, { opened: noop, closed: noop, failed: noop }, logger);
    this.environment = new CallEnvironment(settings);
    this.endpoint = createEndpoint(address, settings);
  }

  /** Calls a service that has one method. */
  call<Reply>(schema: ServiceSchema, request: unknown, options: ServiceOptions = {}): Observable<Reply> {
    const method = remoteMethod(remoteService(schema, options, {}), schema.methods[0]);
    return new Observable<Reply>((subscriber) =>
      new ClientCall(this.environment, this.endpoint, { method, request, options: {} }, subscriber).start(),
    );
  }

  close(): Promise<void> {
    this.environment.abortAll();
    return this.endpoint.close();
  }
}
