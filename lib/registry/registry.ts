import type { Observable } from 'rxjs';

/** A running application, as application-level discovery lists it. */
export interface Instance {
  readonly application: string;
  readonly host: string;
  readonly port: number;
  readonly metadata: Readonly<Record<string, string>>;
}

/**
 * A store of Dubbo's entries. What is announced lasts until `close`, and is announced again after an outage.
 * A watch emits whole lists, and nothing while the registry is down.
 */
export interface Registry {
  announceProvider(service: string, url: string): Promise<void>;
  watchProviders(service: string): Observable<string[]>;
  announceInstance(instance: Instance): Promise<void>;
  watchInstances(application: string): Observable<Instance[]>;
  /** Adds the application to those that offer the service. */
  addMapping(service: string, application: string): Promise<void>;
  watchMapping(service: string): Observable<string[]>;
  putMetadata(application: string, revision: string, json: string): Promise<void>;
  getMetadata(application: string, revision: string): Promise<string | undefined>;
  close(): Promise<void>;
}
