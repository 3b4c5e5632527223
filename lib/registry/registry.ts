import type { Observable } from 'rxjs';
import type { ParsedUrl, TripleAddress } from '../protocol/address';
import type { ServiceIdentity } from '../protocol/service-key';
import type { RegistrySettings } from './registry-settings';
import type { RegistryStatus } from './registry-status';

/** A running application, as application-level discovery lists it. */
export interface Instance extends Readonly<Pick<TripleAddress, 'host' | 'port'>> {
  readonly application: string;
  readonly metadata: Readonly<Record<string, string>>;
}

export type Side = 'provider' | 'consumer';

/**
 * The registry is reachable and has refused a request. This is not retried in silence, which would only hide the cause.
 */
export class RegistryRefusal extends Error {}

/**
 * A conditional write keeps losing to other writers. It is retried in the background, so that the server can still
 * start.
 */
export class RegistryContention extends Error {}

/** Lists who offers and who calls each service. */
export interface Naming {
  readonly settings: RegistrySettings;
  /** Emits when a session replaces a lost one, before any watch does. The registry may have lost entries meanwhile. */
  readonly renewals: Observable<void>;
  readonly status: RegistryStatus;
  /** Whether the registry holds a URL or an instance of ours: now, and after each change. */
  readonly listed: Observable<boolean>;
  /** Resolves once a node has answered. Rejects after the registry's `timeout`. */
  connect(): Promise<void>;
  /** Replaces the URLs that were listed here for that side of the service: one for each protocol, or none. */
  setUrls(side: Side, service: ServiceIdentity, urls: readonly ParsedUrl[]): Promise<void>;
  /** The group and version may be patterns. May list the providers of other groups and versions too. */
  watchProviders(service: ServiceIdentity): Observable<ParsedUrl[]>;
  /** Replaces the instance that was listed here, or withdraws it. */
  setInstance(application: string, instance: Instance | undefined): Promise<void>;
  watchInstances(application: string): Observable<Instance[]>;
  /** Rules in the form of URLs, as Dubbo 2.6 wrote them. */
  watchLegacyRules(service: string, category: 'routers' | 'configurators'): Observable<string[]>;
  /** The names that may have providers or instances. */
  listNames(): Promise<{ services: string[]; applications: string[] }>;
}

/** Holds what is known about applications and their services. */
export interface MetadataCenter {
  /** Adds the application to those that offer the service. */
  addMapping(service: string, application: string): Promise<void>;
  watchMapping(service: string): Observable<string[]>;
  putMetadata(application: string, revision: string, json: string): Promise<void>;
  getMetadata(application: string, revision: string): Promise<string | undefined>;
  /** What consoles show of a service in one application. */
  putDefinition(side: Side, service: ServiceIdentity, application: string, json: string): Promise<void>;
}

export interface ConfigCenter {
  watchRule(key: string, group: string): Observable<string | undefined>;
}

/**
 * A store of Dubbo's entries, which connects when it is first used. What is written is written again after an outage,
 * even if its promise has failed. A watch emits whole lists, and nothing while the registry is down.
 */
export interface Registry extends Naming, MetadataCenter, ConfigCenter {
  /** Withdraws the URLs and instances. */
  close(): Promise<void>;
}
