import type { Observable } from 'rxjs';
import type { ParsedUrl, TripleAddress } from '../protocol/address';
import type { ServiceIdentity } from '../protocol/service-key';

/** A running application, as application-level discovery lists it. */
export interface Instance extends Readonly<TripleAddress> {
  readonly application: string;
  readonly metadata: Readonly<Record<string, string>>;
}

/** What a registry's URL says. Times are in ms. */
export interface RegistrySettings {
  readonly servers: readonly TripleAddress[];
  readonly credentials?: { readonly username: string; readonly password: string };
  readonly group?: string;
  readonly namespace?: string;
  /** How long the registry may stay silent before a new session is opened. */
  readonly sessionTimeout: number;
  readonly connectTimeout: number;
}

/** The registry is up and says no, so trying again in silence would only hide the cause. */
export class RegistryRefusal extends Error {}

/** A write has lost to others for too long. It is tried again later, as it must not keep a server from starting. */
export class RegistryContention extends Error {}

/**
 * A store of Dubbo's entries. What is announced lasts until `close`, and is announced again after an outage.
 * A watch emits whole lists, and nothing while the registry is down.
 */
export interface Registry {
  /** Takes one URL for each protocol that the service is offered in. */
  announceProviders(service: ServiceIdentity, urls: readonly ParsedUrl[]): Promise<void>;
  /** May list the providers of other groups and versions too. */
  watchProviders(service: ServiceIdentity): Observable<ParsedUrl[]>;
  announceInstance(instance: Instance): Promise<void>;
  watchInstances(application: string): Observable<Instance[]>;
  /** Adds the application to those that offer the service. */
  addMapping(service: string, application: string): Promise<void>;
  watchMapping(service: string): Observable<string[]>;
  putMetadata(application: string, revision: string, json: string): Promise<void>;
  getMetadata(application: string, revision: string): Promise<string | undefined>;
  close(): Promise<void>;
}
